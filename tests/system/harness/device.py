"""Stand-ins for a serial device on a port. The test is at the far end of the cable."""

import ctypes
import mmap
import os
import termios
import tty

from .paths import BUILD
from .terminal import Terminal


class Device(Terminal):
    """A PTY whose slave is at `path` while it is plugged in."""

    def __init__(self, path, plugged=True):
        self.path, self.fd, self._slave = path, None, None
        if plugged:
            self.plug()

    def port(self, name="dev", **settings):
        """Its entry for a concentrator's `ports`."""
        return {"name": name, "device": self.path, **settings}

    def plug(self):
        master, self._slave = os.openpty()
        tty.setraw(self._slave)
        super().__init__(master)
        self.path.symlink_to(os.ttyname(self._slave))

    def close(self):
        """Unplugs it."""
        if self.fd is not None:
            self.path.unlink()
            os.close(self._slave)
        super().close()

    def modes(self):
        return termios.tcgetattr(self.fd)


class Registers(ctypes.Structure):
    """As in uart.c."""

    _fields_ = [(name, ctypes.c_int) for name in (
        "inputs", "overruns", "unsent", "major", "failing", "wedged", "speedless", "marking",
        "outputs", "dtr_drops", "breaks", "breaking", "framing", "baud", "polls")]


class Uart(Device):
    """A Device with modem lines, BREAK and errors, which uart.c plays in a copy of dccd."""

    def __init__(self, path):
        super().__init__(path)
        self._file = path.with_suffix(".registers")
        self._file.write_bytes(bytes(ctypes.sizeof(Registers)))
        with self._file.open("r+b") as file:
            self.registers = Registers.from_buffer(mmap.mmap(file.fileno(), 0))

    def install(self, dccd):
        dccd.program = BUILD / "tests/dccd_uart"
        dccd.env["BCCTERM_UART"] = os.fspath(self._file)

    def take_over_marking(self):
        """From now on what is sent is read as it is, and must be marked as PARMRK would."""
        modes = self.modes()
        relevant = termios.PARMRK | termios.INPCK | termios.IGNBRK | termios.BRKINT | termios.IGNPAR
        assert modes[0] & relevant == termios.PARMRK | termios.INPCK
        self.registers.marking = 1
        modes[0] &= ~termios.PARMRK
        termios.tcsetattr(self.fd, termios.TCSANOW, modes)
