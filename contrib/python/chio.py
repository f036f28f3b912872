"""A client for chiod's socket, which docs/socket.md describes. It needs only the standard library.

    with chio.Connection() as line:
        line.accept("lab/*")
        line.write(b"name? ")
        name = line.read_line(timeout=60)
        line.write(b"Hello, " + name + b".\\r\\n")

Time-outs are in seconds, and None waits for ever. A time-out raises TimeoutError, and the
connection stays usable. A connection that has failed raises OSError. Only one thread may use a
connection at a time.
"""

from __future__ import annotations

import os
import re
import select
import socket
import time
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import unquote

DEFAULT_SOCKET = "/run/chiod/chiod.sock"

_REQUEST_MAX = 1024  # bytes, as chiod limits it
_HEAD_MAX = 8192  # bytes in the first line of a reply
_PAYLOAD_MAX = 64 << 20  # bytes in a reply, or of a watched line waiting for next_event()
_CHUNK = 16384  # bytes in one read or write
_LINE_MAX = 65536  # bytes in a typed line
_GRACE = 1.0  # seconds that chiod has to answer, however short the time-out

_HEAD = re.compile(r"(?:(?:data|list|event data) (?P<count>\d+)|ok|error|event(?! data\b))(?: |$)")
_BS, _LF, _CR, _KILL, _DEL = b"\b\n\r\x15\x7f"


class Error(Exception):
    """The base of the errors after which the connection can still be used."""


class Refused(Error):
    """An `error` reply. `code` is its word, such as "busy"."""

    def __init__(self, code: str, sentence: str) -> None:
        super().__init__(sentence)
        self.code = code


class Hangup(Error):
    """The call ended."""


class Quit(Error):
    """The quit character was typed."""


class Tag(Error):
    """A TAG came back in the middle of a line. The next read_line() goes on with it."""


class Lost(Error):
    """Characters were lost in the middle of a line. The next read_line() goes on with it."""


class TooLong(Error):
    """A line was longer than 65536 bytes, and was dropped."""


class WriteTimeout(TimeoutError):
    """write() ran out of time after `taken` bytes."""

    def __init__(self, taken: int) -> None:
        super().__init__(f"timed out after {taken} bytes")
        self.taken = taken


class Message(NamedTuple):
    """A reply, such as ["ok", "full"], or an event without its first word, such as ["input"]."""

    words: list[str]
    payload: bytes = b""


class Read(NamedTuple):
    """`why` is "break", "count", "empty", "tag", "lost" or "eof"."""

    data: bytes
    why: str


class _Deadlines(NamedTuple):
    """When to stop waiting for the terminal, and for chiod's replies, which get at least _GRACE."""

    terminal: float
    reply: float

    @classmethod
    def after(cls, timeout: float | None) -> _Deadlines:
        now, wait = time.monotonic(), float("inf") if timeout is None else timeout
        return cls(now + wait, now + max(wait, _GRACE))


def _pairs(words: list[str]) -> dict[str, str]:
    return {unquote(key): unquote(value)
            for key, equals, value in (word.partition("=") for word in words) if equals}


class Connection:
    """A connection to `path`, else $CHIO_SOCKET, else the default. It owns at most one line."""

    line: str  # the name of the line that it owns, or ""
    typed: bytes  # the part of an unfinished line that has arrived
    _held: Read | None  # input that was read from chiod but not yet returned
    _glob: str | None  # the glob of an accept request that is still pending
    _prompt_end: bytes  # the last byte written

    def __init__(self, path: str | os.PathLike[str] | None = None,
                 reply_timeout: float | None = 10) -> None:
        self.reply_timeout = reply_timeout  # for the methods that take no time-out
        self._in, self._out = bytearray(), bytearray()
        self._sent = self._answered = self._hangups = 0
        self._reply = Message([])
        self._forget_line()
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._socket.connect(os.fspath(path or os.environ.get("CHIO_SOCKET") or DEFAULT_SOCKET))
        except OSError:
            self._socket.close()
            raise
        self._socket.setblocking(False)

    def disconnect(self) -> None:
        self._socket.close()

    def __enter__(self) -> Connection:
        return self

    def __exit__(self, *exception: object) -> None:
        self.disconnect()

    def fileno(self) -> int:
        """For select(). Call next_event(0) until it gives None before each wait."""
        return self._socket.fileno()

    def request(self, *words: str | int) -> Message:
        """Makes any request but `write`, and returns its reply."""
        return self._call(_Deadlines.after(self.reply_timeout), *words)

    def open(self, line: str) -> None:
        self._withdraw()
        self.request("open", line)
        self.line = line

    def take(self, line: str) -> None:
        """Like open(), but the line's owner is told and disconnected. It is for operators."""
        self._withdraw()
        self.request("take", line)
        self.line = line

    def recent(self, size: int = 4096) -> bytes:
        """Returns what a console printed last, up to the input that has yet to be read."""
        return self.request("recent", size).payload

    def accept(self, glob: str, timeout: float | None = None) -> str:
        """Waits for a call and returns its line's name. A time-out leaves the request in force."""
        until = _Deadlines.after(timeout)
        if glob != self._glob:
            self._withdraw()
            try:
                self._call(until, "accept", glob)
            except TimeoutError:
                self._glob = ""  # the late reply may be a refusal, so ask again next time
                raise
            self._glob = glob
        while not self._events.pop("accept", None):
            self._step(until.terminal)
        self._glob = None
        return self.line

    def watch(self, line: str, replay: int = 0) -> None:
        """Starts watching a line. Its output then comes from next_event(), in "data" events."""
        self._withdraw()
        self.request("watch", line, replay)

    def close(self) -> None:
        """Releases the line, or stops accepting or watching. The connection stays open."""
        try:
            self.request("close")
        finally:
            self._forget_line()

    def tag(self) -> None:
        self.request("tag")

    def flush_input(self) -> None:
        self._forget_input()
        self.request("flush", "input")

    def flush_output(self) -> None:
        self.request("flush", "output")
        self._full = False

    def set(self, **settings: str | int | bool) -> None:
        """Changes the line's settings, as in set(break_="none", echo_break=False).

        In a keyword, a trailing `_` is dropped and any other `_` stands for `-`.
        """
        def word(value: str | int | bool) -> str | int:
            return ("on" if value else "off") if isinstance(value, bool) else value

        self.request("set", *(f"{key.rstrip('_').replace('_', '-')}={word(value)}"
                              for key, value in settings.items()))

    def get(self) -> dict[str, str]:
        return _pairs(self.request("get").words)

    def status(self) -> list[dict[str, str]]:
        return self._rows("status")

    def lines(self, glob: str | None = None) -> list[dict[str, str]]:
        return self._rows("lines") if glob is None else self._rows("lines", glob)

    def next_event(self, timeout: float | None = None) -> Message | None:
        """Returns the next event, or None on a time-out. Waiting events of one kind are merged."""
        deadline = _Deadlines.after(timeout).terminal
        with suppress(TimeoutError):
            while not self._events:
                self._step(deadline)
        if not self._events:
            return None
        event = self._events.pop(next(iter(self._events)))
        if event.words[0] == "accept":
            self._glob = None
        return event

    def write(self, data: bytes, timeout: float | None = None) -> None:
        """Writes everything, waiting while the line is full. Raises Hangup if the call ends."""
        self._write(data, _Deadlines.after(timeout))
        self._prompt_end = data[-1:] or self._prompt_end

    def read(self, size: int = _CHUNK, timeout: float | None = None) -> Read:
        """Waits for at least a byte, a TAG, a loss or the end of the call."""
        if size < 1:
            raise ValueError("the size must be positive")
        self._after_cr = False
        if self.typed:
            data, self.typed = self.typed[:size], self.typed[size:]
            return Read(data, "count")
        data, why = self._fetch(min(size, _LINE_MAX), _Deadlines.after(timeout))
        if len(data) > size:
            self._held = Read(data[size:], why)
            return Read(data[:size], "count")
        return Read(data, why)

    def read_line(self, timeout: float | None = None) -> bytes:
        """Returns a line without its ending, after applying the keys BS, DEL and ^U.

        After a time-out the partial line is in `typed`, and the next call continues it.
        """
        return self._read_line(_Deadlines.after(timeout))

    def read_password(self, prompt: bytes, timeout: float | None = None) -> bytes:
        """Turns echo off, prompts, reads a line and restores the settings."""
        until = _Deadlines.after(timeout)
        before = _pairs(self._call(until, "get").words)
        newline = before["echo"] == "on"
        try:
            # wake=any stops the DCC from holding part of the password, which it might echo later.
            self._call(until, "set", "echo=off", "wake=any")
            self._write(prompt, until)
            self.typed = b""
            while True:
                with suppress(Tag):
                    return self._read_line(until)
        except Hangup:
            newline = False
            raise
        except BaseException:
            self._forget_input()
            self._submit(b"flush input")
            raise
        finally:
            with suppress(TimeoutError):
                until = _Deadlines.after(0)
                self._call(until, "set", f"echo={before['echo']}", f"wake={before['wake']}")
                if newline:
                    self._write(b"\r\n", until)

    def _forget_input(self) -> None:
        self.typed = b""
        self._held = None
        self._last_read = 0  # the request whose reply goes to _held, even if it is late
        self._after_cr = self._overflow = False

    def _forget_line(self) -> None:
        self._forget_input()
        self.line = ""
        self._events: dict[str, Message] = {}
        self._glob = None
        self._full = False
        self._prompt_end = b""

    def _withdraw(self) -> None:
        if self._glob is not None:
            with suppress(Refused):
                self.close()

    def _rows(self, *words: str) -> list[dict[str, str]]:
        text = self.request(*words).payload.decode("ascii", "replace")
        return [_pairs(row.split()) for row in text.splitlines() if row]

    def _write(self, data: bytes, until: _Deadlines) -> None:
        taken, hangups = 0, self._hangups
        try:
            while taken < len(data):
                self._catch_up(until)
                if self._hangups != hangups:
                    raise Hangup("the terminal hung up")
                self._check_quit()
                if self._full:
                    self._step(until.terminal)
                    continue
                chunk = data[taken:taken + _CHUNK]
                self._submit(b"write %d\n%b" % (len(chunk), chunk))
                taken += len(chunk)
                self._finish(until)
        except TimeoutError:
            raise WriteTimeout(taken) from None

    def _check_quit(self) -> None:
        if self._events.pop("quit", None):
            self.typed = b""
            raise Quit("the quit character was typed")

    def _fetch(self, size: int, until: _Deadlines) -> Read:
        self._catch_up(until)
        ask = True
        while True:
            self._check_quit()
            held, self._held = self._held, None
            if held and held != (b"", "empty"):
                return held
            if self._events.pop("input", None) or ask:
                self._submit(b"read %d" % size)
                self._last_read, ask = self._sent, False
                self._finish(until)
            else:
                self._step(until.terminal)

    def _read_line(self, until: _Deadlines) -> bytes:
        while not self._take_piece(self._fetch(_LINE_MAX, until), until):
            if time.monotonic() > until.reply:
                raise TimeoutError("timed out")
        line, overflow = self.typed, self._overflow
        self.typed, self._overflow = b"", False
        if overflow:
            raise TooLong("the line that was typed is too long")
        return line

    def _take_piece(self, piece: Read, until: _Deadlines) -> bool:
        """Adds one read to the line, and tells whether that finished it."""
        data, why = piece
        if why == "break" and data.endswith(b"\n") and len(data) > 1:
            # This may be a discipline's finished line, whose backspaces are overstrikes to keep.
            self._keep(data[:-1])
            self._after_cr = False
            return True
        for at, key in enumerate(data, 1):
            after_cr, self._after_cr = self._after_cr, key == _CR
            if key not in (_CR, _LF, _BS, _DEL, _KILL):
                self._keep(bytes([key]))
                continue
            if at < len(data) or why != "break":
                self._held = Read(data[at:], why)
            if key in (_CR, _LF):
                return key == _CR or not after_cr
            self._erase(key, until)
            return False
        if why == "eof":
            self.typed, self._after_cr, self._overflow = b"", False, False
            raise Hangup("the terminal hung up")
        if why == "tag":
            raise Tag("a TAG came back")
        if why == "lost":
            raise Lost("characters were lost")
        return False

    def _keep(self, data: bytes) -> None:
        if len(self.typed) + len(data) > _LINE_MAX:
            self._overflow = True
        else:
            self.typed += data

    def _erase(self, key: int, until: _Deadlines) -> None:
        settings = _pairs(self._call(until, "get").words)
        count = 0
        while self.typed and (count == 0 or key == _KILL):
            if settings.get("utf8") != "off":
                self.typed = self.typed.rstrip(bytes(range(0x80, 0xc0)))
            self.typed = self.typed[:-1]
            count += 1
        self._overflow &= key != _KILL
        repair = b"\b \b" * count
        if key == _BS and settings.get("echo-break") == "on":
            # The echoed backspace has already moved the cursor: into the prompt, on an empty line.
            repair = b" \b" if count else re.sub(rb"[^ -~]", b"", self._prompt_end)
        if settings.get("echo") == "on":
            with suppress(Hangup):
                self._write(repair, until)

    def _call(self, until: _Deadlines, *words: str | int) -> Message:
        request = " ".join(map(str, words)).encode()
        if not words or not all(re.fullmatch(r"[^\x00-\x20\x7f]+", str(word)) for word in words):
            raise ValueError("a word of a request is empty, or has a space or control character")
        if len(request) > _REQUEST_MAX:
            raise ValueError(f"the request is longer than {_REQUEST_MAX} bytes")
        if str(words[0]).lower() == "write":
            raise ValueError("a write needs its payload: use write()")
        self._submit(request)
        return self._finish(until)

    def _submit(self, request: bytes) -> None:
        self._out += request + b"\n"
        self._sent += 1

    def _catch_up(self, until: _Deadlines) -> None:
        while self._answered < self._sent:
            self._step(until.reply)

    def _finish(self, until: _Deadlines) -> Message:
        self._catch_up(until)
        words = self._reply.words
        if words[0] == "error":
            raise Refused("".join(words[1:2]), " ".join(words[2:]))
        return self._reply

    def _step(self, deadline: float) -> None:
        """Waits for one message and takes note of it."""
        while not (message := self._parse()):
            self._transfer(deadline)
        if message.words[0] != "event":
            self._note_reply(message)
        elif len(message.words) > 1:
            self._note_event(message.words[1:], message.payload)

    def _note_reply(self, reply: Message) -> None:
        if reply.words[:2] == ["error", "taken"]:
            raise ConnectionError(" ".join(reply.words[2:]))
        if self._answered == self._sent:
            raise ConnectionError(f"chiod sent {' '.join(reply.words)!r} with no request waiting")
        self._answered += 1
        self._reply = reply
        self._full |= reply.words[:2] == ["ok", "full"]
        if self._answered == self._last_read and reply.words[0] == "data":
            self._held = Read(reply.payload, "".join(reply.words[2:3]))

    def _note_event(self, words: list[str], payload: bytes) -> None:
        name = words[0]
        self._full &= name not in ("output", "hangup")
        self._hangups += name == "hangup"
        if name == "accept":
            self.line = "".join(words[1:2])
        if earlier := self._events.pop(name, None):
            payload = earlier.payload + payload
        if len(payload) > _PAYLOAD_MAX:
            raise ConnectionError("too much of the watched line is waiting to be taken")
        self._events[name] = Message([name] if name == "data" else words, payload)

    def _parse(self) -> Message | None:
        end = self._in.find(b"\n", 0, _HEAD_MAX) + 1
        if not end and len(self._in) < _HEAD_MAX:
            return None
        head, payload = re.sub(rb"[^ -~]", b"?", self._in[:end].rstrip(b"\r\n")).decode(), b""
        match = _HEAD.match(head)
        if not match or int(match["count"] or 0) > _PAYLOAD_MAX:
            raise ConnectionError("the data from the socket isn't chiod's protocol")
        if match["count"]:
            stop = end + int(match["count"])
            tail = self._in[stop:stop + 2]
            if tail in (b"", b"\r"):
                return None
            if not tail.startswith((b"\n", b"\r\n")):
                raise ConnectionError("a payload from chiod has no line end")
            payload, end = bytes(self._in[end:stop]), stop + tail.index(b"\n") + 1
        del self._in[:end]
        return Message(head.split(), payload)

    def _transfer(self, deadline: float) -> None:
        # If chiod has closed, recv() reports that, after any error that chiod sent first.
        with suppress(BlockingIOError, BrokenPipeError):
            while self._out:
                del self._out[:self._socket.send(self._out, socket.MSG_NOSIGNAL)]
        poller = select.poll()
        poller.register(self._socket, select.POLLIN | (select.POLLOUT if self._out else 0))
        left = max(deadline - time.monotonic(), 0)
        if not poller.poll(min(left, 86400) * 1000) and time.monotonic() >= deadline:
            raise TimeoutError("timed out")
        with suppress(BlockingIOError):
            if not (data := self._socket.recv(4 * _CHUNK)):
                raise ConnectionResetError("chiod closed the connection")
            self._in += data
