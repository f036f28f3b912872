"""A small Linux machine in QEMU, with the real 8250 and FTDI drivers and no network.

    pytestmark = pytest.mark.guest

    def test_a_byte_crosses_the_uart(scratch):
        with Guest(scratch, {"/bin/dccd": DCCD}, ports=["ttyS0"]) as guest:
            far_end = guest.terminal("ttyS0")
            guest.boot()
            guest.run("printf x >/dev/ttyS0")
            assert far_end.read(1) == b"x"

A boot takes about seven seconds of processor time, and pytest's workers can't share a guest. So
write one test that goes through many steps. tests/in-qemu starts the guest, and says what it has.
"""

import os
import shlex
import shutil
import socket
import subprocess
import tty
from contextlib import ExitStack
from pathlib import Path

from .options import SANITIZED
from .paths import SOURCE
from .terminal import Terminal
from .wait import TIMEOUT, wait_until
from .wire import Pump

TOOLS = ["qemu-system-x86_64", "busybox", "cpio", "depmod"]
BOOT_TIMEOUT = 10 * TIMEOUT  # the processor is emulated, and may be shared with many other tests

# The guest's init runs this: a shell that reads its commands from a third virtio port.
SERVE = """
until [ -e /dev/vport*p3 ]; do sleep 0.1; done
exec <>"$(echo /dev/vport*p3)"
exec sh >&0 2>&0
"""
STATUS_MARK = b"\n<guest status> "
MONITOR_PROMPT = b"(qemu) "


def why_unavailable():
    """The reason why tests marked `guest` are skipped here, or None."""
    if SANITIZED:
        return "guests run only in the build without sanitizers"
    for tool in TOOLS:
        if not shutil.which(tool, path=os.environ["PATH"] + ":/usr/sbin:/sbin"):
            return f"there is no {tool}; run contrib/install-deps guest"


class Guest:
    """It is made paused, so that its ports can be connected before boot().

    `files` maps paths in the guest to a Path, which is copied with its libraries, or to text.
    `ports` names its serial ports, such as "ttyS0" and "ttyUSB0". A USB adapter is plugged in
    only while its far end is connected. `append` is more for the kernel's command line, and
    `qemu` is more arguments for QEMU.
    """

    def __init__(self, folder, files=None, ports=(), append="", qemu=()):
        self._folder = folder / "guest"
        self._owned = ExitStack()
        self._process = None
        try:
            self._lay_out(files or {})
            self._start(ports, append, qemu)
        except BaseException:
            self.close()
            raise

    def _lay_out(self, files):
        root = self._folder / "root"
        root.mkdir(parents=True)
        for name, source in files.items():
            path = root / name.lstrip("/")
            path.parent.mkdir(parents=True, exist_ok=True)
            if isinstance(source, Path):
                path.symlink_to(source)
            else:
                path.write_text(source)
        (self._folder / "script").write_text(SERVE)

    def _start(self, ports, append, qemu):
        def listening(name):
            return ["-chardev", f"socket,id={name},path={name}.sock,server=on,wait=off"]

        args = ["-S", *listening("monitor"), "-mon", "monitor",
                *listening("shell"), "-device", "virtserialport,chardev=shell,nr=3"]
        for name in ports:
            device = f"usb-serial,id={name}" if name.startswith("ttyUSB") else \
                f"isa-serial,index={name.removeprefix('ttyS')}"
            args += [*listening(name), "-device", f"{device},chardev={name}"]
        with (self._folder / "log").open("w") as log:
            self._process = subprocess.Popen(
                ["setpriv", "--pdeathsig", "TERM", SOURCE / "tests/in-qemu", "root", "script",
                 *args, *qemu],
                cwd=self._folder, env={**os.environ, "IN_QEMU_APPEND": append},
                stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self._monitor = self.terminal("monitor")
        self._monitor.expect(MONITOR_PROMPT)
        self._shell = self.terminal("shell")

    def _connect(self, name):
        def connected():
            assert self._process.poll() is None, (self._folder / "log").read_text()
            with socket.socket(socket.AF_UNIX) as end:
                if end.connect_ex(os.fspath(self._folder / f"{name}.sock")) == 0:
                    return end.detach()

        return wait_until(connected, f"QEMU to listen for {name}", BOOT_TIMEOUT)

    def terminal(self, port):
        """A Terminal at the far end of a port's cable. Closing it unplugs a USB adapter."""
        return self._owned.enter_context(Terminal(self._connect(port)))

    def cable(self, port):
        """The path of a device on this machine, a PTY, that is the far end of a port's cable."""
        far_end = self.terminal(port)
        master, slave = os.openpty()
        self._owned.callback(os.close, master)
        self._owned.callback(os.close, slave)
        tty.setraw(slave)
        self._owned.callback(Pump(far_end.fd, master, lambda data: data).stop)
        path = self._folder / port
        path.symlink_to(os.ttyname(slave))
        return path

    def monitor(self, command):
        """The answer to a command of QEMU's monitor, such as "chardev-send-break ttyS0"."""
        self._monitor.send(command.encode() + b"\n")
        answer = self._monitor.expect(MONITOR_PROMPT).removesuffix(MONITOR_PROMPT)
        return answer.decode().partition("\r\n")[2]  # the first line is the command's echo

    def boot(self):
        """Lets it run, and waits until it takes commands."""
        self.monitor("cont")
        try:
            self.run("true", BOOT_TIMEOUT)
        except (ConnectionError, EOFError) as error:
            raise RuntimeError(f"the guest ended: {(self._folder / 'log').read_text()}") from error
        return self

    def start(self, script):
        """Starts a shell script inside, as root, and doesn't wait for it. Its output is lost."""
        self._shell.send(f"setsid sh -ec {shlex.quote(script)} <>/dev/null >&0 2>&0 &\n".encode())

    def attempt(self, script, timeout=4 * TIMEOUT):
        """Runs a shell script inside, as root. Returns its status, and its output and errors."""
        self._shell.send(f"sh -ec {shlex.quote(script)} </dev/null >/tmp/.output 2>&1\n".encode() +
                         b"status=$?; cat /tmp/.output; rm /tmp/.output\n"
                         b"echo '" + STATUS_MARK + b"'$status\n")
        output = self._shell.expect(STATUS_MARK, timeout).removesuffix(STATUS_MARK)
        return int(self._shell.expect(b"\n")), output.decode(errors="replace")

    def run(self, script, timeout=4 * TIMEOUT):
        """The output of a script that must succeed."""
        status, output = self.attempt(script, timeout)
        assert status == 0, f"{script}\n{output}"
        return output.strip()

    def wait(self, script):
        """Runs a script again and again until it succeeds."""
        wait_until(lambda: self.attempt(script)[0] == 0, script, 4 * TIMEOUT)

    def close(self):
        self._owned.close()
        if self._process:
            self._process.terminate()
            self._process.wait(TIMEOUT)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()
