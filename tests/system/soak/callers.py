"""Both ends of a line, making call after call and checking every byte.

Each line's bytes are random and its own, and a call must end with none left over. So a byte that
is lost, doubled or sent to another line fails a comparison.
"""

import string

from harness import PIPE, TIMEOUT, Client, Refused, Terminal, assert_same, background, wait_until

REST = 10  # seconds between exchanges, at most
STALL = 5  # seconds, at most: with a black hole after it, still less than TIMEOUT
FLOOD = 256 << 10  # bytes: more than all the buffers between a writer and its reader
HANG_UP_CHANCE = 0.05  # after each exchange


class Caller:
    """`RARE` gives the chance of each method that may stand in for exchange()."""

    RARE = {}

    def __init__(self, site, schedule, line, first=None):
        self.site, self.schedule, self.line, self.first = site, schedule, line, first
        self.rng = schedule.rng(line)
        self.terminal = None

    def run(self):
        try:
            self.call()
            while self.schedule.left():
                self.call()
        except Exception as error:
            raise AssertionError(f"{self.line}: {error!r}; {self.site.line(self.line)}") from error
        finally:
            self.close()

    def call(self):
        with Terminal.open(self.site.path(self.line)) as self.terminal:
            self.begin()
            while True:
                self.next_act()()
                self.schedule.rest(self.rng, REST)
                if not self.schedule.left() or self.rng.random() < HANG_UP_CHANCE:
                    break
            assert_same(self.terminal.drain(), b"")
            self.end()
        self.schedule.count("calls")

    def next_act(self):
        drawn = (name for name, chance in self.RARE.items() if self.rng.random() < chance)
        name, self.first = self.first or next(drawn, "exchange"), None
        return getattr(self, name)

    def some_bytes(self):
        return self.rng.randbytes(int(2 ** self.rng.uniform(0, 11)))

    def check_output(self, sent):
        assert_same(self.terminal.read(len(sent)), sent)
        self.schedule.count("bytes to terminals", len(sent))

    def close(self):
        pass


class CatCaller(Caller):
    """Its line runs RAW_CAT."""

    def begin(self):
        assert_same(self.terminal.read(5), b"READY")

    def exchange(self):
        data = self.some_bytes() + b"."  # local echo of half a UTF-8 character awaits the next key
        self.terminal.send(data)
        self.check_output(data)
        self.schedule.count("bytes to programs", len(data))

    def end(self):
        self.terminal.close()
        self.site.wait_line(self.line, call="no")


class SocketCaller(Caller):
    """Its line belongs to a client of the socket, which has these `SETTINGS`."""

    program = None

    def take_line(self):
        def opened():
            try:
                return self.program.request(f"open {self.line}")
            except Refused as refusal:
                assert refusal.code == "busy", refusal  # with the client that has just died

        self.program = Client(self.site.socket)
        wait_until(opened, "the line to be free")
        self.program.set(self.SETTINGS)

    def call(self):
        if not self.program:
            self.take_line()
        super().call()

    def begin(self):
        self.program.wait_event("attach")

    def check_input(self, sent):
        assert_same(self.program.receive(len(sent)), sent)
        self.schedule.count("bytes to programs", len(sent))

    def end(self):
        last_words = self.last_words()
        self.terminal.send(last_words)
        self.terminal.close()
        assert_same(self.program.receive_until("eof"), last_words)
        self.schedule.count("bytes to programs", len(last_words))

    def close(self):
        if self.program:
            self.program.close()


class TypingCaller(SocketCaller):
    """Types lines, which must be echoed once, whichever end does it."""

    SETTINGS = "echo=on"

    def last_words(self):
        letters = self.rng.choices(string.ascii_letters, k=self.rng.randrange(80))
        return "".join(letters).encode()

    def exchange(self):
        text, answer = self.last_words(), self.some_bytes()
        self.terminal.send(text + b"\r")
        self.check_input(text + b"\r")
        self.program.send(answer)
        self.check_output(text + b"\r\n" + answer)
        assert self.program.read() == (b"", "empty")  # which lets the echo return to the DCC


class PipeCaller(SocketCaller):
    SETTINGS = PIPE
    RARE = {"stall_terminal": 0.001, "stall_program": 0.001, "kill_program": 0.02}

    last_words = Caller.some_bytes

    def exchange(self):
        up, down = self.some_bytes(), self.some_bytes()
        self.terminal.send(up)
        self.program.send(down)
        self.check_input(up)
        self.check_output(down)

    def stall(self, send, check):
        flood = self.rng.randbytes(FLOOD)
        sending = background(send, flood)
        self.schedule.rest(self.rng, STALL)
        check(flood)
        sending.result(TIMEOUT)

    def stall_terminal(self):
        self.stall(self.program.send, self.check_output)
        self.schedule.count("stalled terminals")

    def stall_program(self):
        self.stall(self.terminal.send, self.check_input)
        self.schedule.count("stalled programs")

    def kill_program(self):
        """Its socket closes with a reply unread and a request half sent, as at a SIGKILL."""
        whole, torn = self.some_bytes(), self.some_bytes()
        request = b"write %d\n%b" % (len(torn), torn)
        self.program.send_request(f"write {len(whole)}", whole)
        self.program.socket.sendall(request[:self.rng.randrange(1, len(request))])
        self.program.close()
        self.take_line()
        self.check_output(whole)
        self.exchange()
        self.schedule.count("clients killed in mid-request")


class SlowPipeCaller(PipeCaller):
    """Its link would take minutes over a flood, so it never stalls."""

    RARE = {"kill_program": PipeCaller.RARE["kill_program"]}
