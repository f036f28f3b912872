"""contrib/linesim, as the wire between the daemons."""

import signal
import subprocess

from .paths import LINESIM
from .wait import TIMEOUT


class Linesim:
    """`options` are its own, such as {"delay": 300, "half_duplex": True}."""

    def __init__(self, options, kind, *ends):
        flags = [f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
                 for name, value in options.items()]
        self._process = subprocess.Popen([LINESIM, *flags, kind, *ends], text=True,
                                         stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                         stderr=subprocess.PIPE)
        ready = self._process.stdout.readline().split()
        assert ready, self._process.communicate()[1]
        self.port = int(ready[1].rpartition(":")[2]) if kind == "tcp" else None

    def black_hole(self):
        """Loses every byte until restore()."""
        self._toggle_outage("begins")

    def restore(self):
        self._toggle_outage("ends")

    def change_air_speed(self):
        """Halves it, or restores it."""
        self._process.send_signal(signal.SIGUSR2)

    def _toggle_outage(self, expected):
        self._process.send_signal(signal.SIGUSR1)
        assert expected in next(line for line in self._process.stderr if "outage" in line)

    def close(self):
        self._process.terminate()
        complaints = self._process.communicate(timeout=TIMEOUT)[1]
        assert self._process.returncode == 0, complaints
