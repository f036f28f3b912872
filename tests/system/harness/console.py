"""A cable to a board's only UART, on which the test plays the board's kernel."""

import os
import select
import termios
import threading
import tty

from .terminal import Terminal
from .wait import wait_until

READS_TO_EMPTY = 32  # more than a PTY holds


class Board:
    """`desk` and `uart` are the devices at the two ends. `heard` is all that the desk has sent."""

    def __init__(self, desk, uart, rng):
        self.desk, self.uart, self.heard = desk, uart, bytearray()
        self.damage = 0  # the chance that each write from the board has a byte changed
        self._rng = rng
        self._planned, self._crashed, self._closing = None, False, False
        self._lock = threading.Lock()
        self._ptys = [os.openpty(), os.openpty()]
        for path, (_, slave) in zip((desk, uart), self._ptys):
            tty.setraw(slave)
            path.symlink_to(os.ttyname(slave))
        self._desk, self._uart = (Terminal(master) for master, _ in self._ptys)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def print(self, text):
        """As on a real UART, the text follows whatever the board has written already."""
        with self._lock:
            for _ in range(READS_TO_EMPTY):
                if not self._relay_from_board():
                    break
            self._desk.send(text)

    def print_in_a_frame(self, text, crash=False):
        """With `crash`, nothing more passes from the board until recover()."""
        self._planned = text, crash
        wait_until(lambda: self._planned is None, "a frame from the board")

    def recover(self):
        self._crashed = False

    def modes(self):
        return termios.tcgetattr(self._ptys[1][1])

    def set_modes(self, modes):
        termios.tcsetattr(self._ptys[1][1], termios.TCSANOW, modes)

    def _from_board(self, data):
        if self._crashed:
            return
        if self._planned:
            (text, self._crashed), at = self._planned, self._rng.randrange(len(data))
            self._desk.send(data[:at] + text + (b"" if self._crashed else data[at:]))
            self._planned = None
            return
        if self._rng.random() < self.damage:
            at = self._rng.randrange(len(data))
            data = data[:at] + self._rng.randbytes(1) + data[at + 1:]
        self._desk.send(data)

    def _relay_from_board(self):
        ready, _, _ = select.select([self._uart.fd], [], [], 0)
        if ready:
            self._from_board(os.read(self._uart.fd, 4096))
        return bool(ready)

    def _run(self):
        while not self._closing:
            ready, _, _ = select.select([self._desk.fd, self._uart.fd], [], [], 0.1)
            if self._uart.fd in ready:
                with self._lock:
                    self._relay_from_board()
            if self._desk.fd in ready:
                self.heard += (data := os.read(self._desk.fd, 4096))
                self._uart.offer(data, 0 if self._crashed else 1)

    def close(self):
        self._closing = True
        self._thread.join()
        for pty in self._ptys:
            for fd in pty:
                os.close(fd)
