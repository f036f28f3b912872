"""One program run twice: on a bare kernel PTY, and behind the daemons and a delayed line."""

import os
import select
import subprocess
import termios
import time
from contextlib import contextmanager

from .client import Client
from .emulator import emulator
from .terminal import Terminal
from .wait import TIMEOUT, wait_until, wait_until_steady

ROWS, COLS = 24, 60
IUTF8 = 0o40000  # which Python's termios lacks
ENVIRONMENT = ["PATH=/usr/bin:/bin", "LC_ALL=C.UTF-8", "HOME=.", "INPUTRC=/dev/null",
               "HISTFILE=", "LESSHISTFILE=-", "PS1=$ "]


def predicting(site, port):
    """Whether the concentrator would show a key that was typed now."""
    with Client(site.socket) as client:
        client.request(f"dcc lab dump {port}")
        return "local_echo=yes" in client.wait_event("dcc").split()


class Side:
    """A terminal and the screen that it draws."""

    def __init__(self, terminal, folder):
        self.terminal, self.folder = terminal, folder
        self.screen, self._stream = emulator(ROWS, COLS)
        self._rows, self._cells = [""] * ROWS, [None] * ROWS

    def look(self):
        """The rows and the cursor's place."""
        self._stream.feed(self.terminal.drain())
        for y in self.screen.dirty & set(range(ROWS)):
            self._cells[y] = [self.screen.buffer[y][x] for x in range(COLS)]
            self._rows[y] = "".join(cell.data for cell in self._cells[y]).rstrip()
        self.screen.dirty.clear()
        return list(self._rows), self.screen.cursor.y, self.screen.cursor.x

    def picture(self):
        """All that can be seen, with the colours, and those that the next text would have."""
        place = self.look()[1:]
        cells = [cell if cell.data != " " or cell.reverse else cell._replace(fg=None, bold=False)
                 for row in self._cells for cell in row]
        return cells, place, self.screen.cursor.attrs

    def row(self):
        """The cursor's row, up to the cursor."""
        _, y, x = self.look()
        return "".join(self.screen.buffer[y][i].data for i in range(x))

    def text(self):
        return "\n".join(self.look()[0]).rstrip()

    def open_gate(self, text):
        """Gives `text` to whatever reads the FIFO `gate` in this side's folder."""
        def opened():
            try:
                return os.open(self.folder / "gate", os.O_WRONLY | os.O_NONBLOCK)
            except OSError:
                return None

        with open(wait_until(opened, "a reader of the gate"), "w") as gate:
            gate.write(text)

    def remove_gate(self):
        """Frees its readers, which no hang-up reaches in the background."""
        with open(self.folder / "gate", "r+b", buffering=0):
            (self.folder / "gate").unlink()


class Twins:
    """Each runs in a folder of its own, which holds `files` and the gate.

    The port is a display, unless `printing` gets it the paper's echo. `term` is the program's TERM.
    """

    def __init__(self, site, command, prompt="$ ", files=None, delay=15, printing=False,
                 term="linux", **line):
        self.site, self.prompt = site, prompt
        self.printing = printing or site.profile == "classic"
        command = ["/usr/bin/env", "-i", f"TERM={term}", *ENVIRONMENT, *command]
        bare, far = (self._make_folder(name, files or {}) for name in ("bare", "far"))
        site.start(via="serial", linesim={"delay": delay, "baud": 115200},
                   ports=[{"name": "tty0", "rows": ROWS, "cols": COLS,
                           "term": "dumb" if printing else term}],
                   lines=[{"match": "*", "command": command, "directory": far, **line}])
        self._watcher = site.client()
        self._watcher.request("watch lab/tty0")
        self.far = Side(site.terminal("tty0"), far)
        master, slave = os.openpty()
        modes = termios.tcgetattr(slave)
        modes[0] |= IUTF8
        termios.tcsetattr(slave, termios.TCSANOW, modes)
        termios.tcsetwinsize(slave, (ROWS, COLS))
        self.bare = Side(Terminal(master), bare)
        self._process = subprocess.Popen(["setsid", "--ctty", *command], cwd=bare,
                                         stdin=slave, stdout=slave, stderr=slave)
        os.close(slave)
        site.own(self)
        self.agree(lambda: prompt in (None, self.bare.row()))

    def _make_folder(self, name, files):
        folder = self.site.folder / name
        folder.mkdir()
        os.mkfifo(folder / "gate")
        for file, text in files.items():
            (folder / file).write_text(text)
        return folder

    def close(self):
        self.bare.remove_gate()
        self.far.remove_gate()
        self.bare.terminal.close()
        self._process.kill()
        self._process.wait(TIMEOUT)

    def agree(self, reached=lambda: True):
        """Waits until `reached`, a function or some text on the bare screen, and both are alike."""
        if isinstance(reached, str):
            return self.agree(lambda: reached in self.bare.text())
        deadline = time.monotonic() + TIMEOUT
        while not (self.bare.look() == self.far.look() and reached()
                   and self.bare.picture() == self.far.picture()):
            assert time.monotonic() < deadline, (
                f"bare, with the cursor at {self.bare.look()[1:]}:\n{self.bare.text()}\n"
                f"far, with the cursor at {self.far.look()[1:]}:\n{self.far.text()}\n"
                f"{bytes(self.bare.terminal.seen[-300:])}\n{bytes(self.far.terminal.seen[-300:])}")
            select.select([self.bare.terminal.fd, self.far.terminal.fd], [], [], 0.05)

    def send(self, keys):
        """All at once, like a paste."""
        keys = keys if isinstance(keys, bytes) else keys.encode()
        self.bare.terminal.send(keys)
        self.far.terminal.send(keys)

    def type(self, keys, pause=0.008):
        """One by one, several to a round trip."""
        for key in keys:
            self.send(key)
            time.sleep(pause)

    def enter(self, keys="", key="\r", prompt=None):
        """Types a line, and waits for the next prompt."""
        self.prompt = prompt or self.prompt
        self.type(keys)
        self.agree()
        mark = len(self.bare.terminal.seen)
        self.send(key)
        self.agree(lambda: b"\n" in self.bare.terminal.seen[mark:]
                   and self.bare.row() == self.prompt)

    def catch_up(self):
        """Waits until the far program has had every key, by its own answers to two more."""
        mark = self._printed()
        self.send("Q")
        wait_until(lambda: self._printed() > mark and b"Q" in self._watcher.watched[mark:],
                   "the far program's echo")
        self.agree(lambda: self.bare.row().endswith("Q"))
        mark = self._printed()
        self.send("\x7f")
        wait_until(lambda: self._printed() > mark, "the far program to erase")
        self.agree(lambda: not self.bare.row().endswith("Q"))

    def gain_echo(self, key="a"):
        """Types `key` until the DCC is seen to echo it, and returns with the DCC echoing."""
        def echoed_locally():
            sent, row, printed = self.sent(), self.bare.row(), self._printed()
            self.send(key)
            self.agree(lambda: self.bare.row() == row + key)
            wait_until(lambda: self._printed() > printed, "the far program's own echo")
            if not self.printing:
                # The screens can agree before the echo has come, and it must not be cut off.
                wait_until_steady(self._printed, "the far program's output", 0.15)
                return self.predicting()
            return self.site.line("tty0")["echo"] == "dcc" and self.sent() == sent

        self.catch_up()
        wait_until(echoed_locally, "local echo")

    def predicting(self):
        return predicting(self.site, "tty0")

    @contextmanager
    def line_dead(self):
        self.site.wire.black_hole()
        yield
        self.site.wire.restore()

    def _printed(self):
        """How much the far program has printed, whether it had to be sent or not."""
        self._watcher.status()  # which takes in the events before it
        return len(self._watcher.watched)

    def sent(self):
        """How much output the host has sent."""
        return int(self.site.line("tty0")["bytes_out"])

    def check_local_echo(self):
        """At a prompt: keys appear while the line is dead, and the screens end the same."""
        self.gain_echo()
        with self.line_dead():
            self.send("local")
            self.agree(lambda: self.bare.row().endswith("alocal"))
        self.send("\x15")
        self.agree(lambda: self.bare.row() == self.prompt)
