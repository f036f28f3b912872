"""The ways to join a program's PTY to a terminal's: ours and the peers'.

Each starts a command at the far end of a Line, or of plain loopback if that is None, and returns
the terminal as the harness's Terminal.
"""

import os
import re
import shlex
import subprocess
import termios
import tty
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from harness import CHIOCTL, Terminal, wait_until
from harness.linesim import Linesim
from harness.wire import reserve_port
from trial import DRIVE, MISSING, Lab, NoFigure, need

ROWS, COLUMNS = 24, 80
LOOPBACK = "127.0.0.1"
SOCAT = ["socat", "-b", "65536"]


@dataclass(frozen=True)
class Line:
    baud: int = 115200
    round_trip: int = 100  # milliseconds
    bit_errors: float = 0
    kind: Mapping[str, float] = field(default_factory=dict)  # linesim's other options
    link: Mapping[str, object] = field(default_factory=dict)  # the settings that it calls for

    @property
    def rate(self) -> float:
        """Bytes a second on the slowest hop, at ten bits each."""
        return self.kind.get("air_baud", self.baud) / 10

    def options(self) -> dict[str, float]:
        return {"baud": self.baud, "delay": self.round_trip / 2, "bit_errors": self.bit_errors,
                **self.kind}

    def serial(self, lab: Lab) -> tuple[Path, Path]:
        ends = lab.folder / "near", lab.folder / "far"
        self._simulate(lab, "pty", *ends)
        return ends

    def tcp(self, lab: Lab, port: int) -> int:
        """A port that leads to `port` over the line."""
        return int(self._simulate(lab, "tcp", f"{LOOPBACK}:0", f"{LOOPBACK}:{port}").port)

    def _simulate(self, lab: Lab, *arguments: object) -> Any:
        linesim = Linesim(dict(self.options(), seed=lab.seed), *arguments)
        lab.callback(linesim.close)
        return linesim


Command = Sequence[object]
Carrier = Callable[[Lab, Command, Line | None], Any]


def started(terminal: Any) -> Any:
    """Waits for a program that says when it has made its terminal raw."""
    terminal.expect(b"READY")
    return terminal


def raw_script(script: str) -> list[str]:
    """A command that runs the script on a raw terminal, once it is READY and has had a key."""
    return ["/bin/sh", "-c", f"stty raw -echo -iexten; printf READY; head -c1 >/dev/null; {script}"]


def bccterm(lab: Lab, command: Command, line: Line | None, local_echo: str | None = None,
            **link: object) -> Any:
    if line:
        link = {"via": "serial", "linesim": line.options(), **line.link, **link}
    entry = {"match": "*", "command": list(command), "local_echo": local_echo}
    ports = [{"name": "tty0", "rows": ROWS, "cols": COLUMNS, "term": "xterm"}]
    return lab.site().start(lines=[entry], ports=ports, **link).terminal("tty0")


def bare_pty(lab: Lab, command: Command, line: Line | None = None, **environment: str) -> Any:
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, (ROWS, COLUMNS))
    lab.spawn("setsid", "--ctty", *command, stdin=slave, stdout=slave, stderr=slave,
              env={**os.environ, **environment})
    os.close(slave)
    return Terminal(master)


def socat(lab: Lab, command: Command, line: Line | None) -> Any:
    program = f"EXEC:{_script(lab, command)},pty,setsid,ctty,stderr"
    if line:
        near, far = line.serial(lab)
        terminal = _socat_terminal(lab, f"OPEN:{near}")
        lab.spawn("socat", f"OPEN:{far}", program)
        return terminal
    port = _free_port(lab)
    _await_listener(lab.spawn(*SOCAT, f"TCP-LISTEN:{port},bind={LOOPBACK},reuseaddr,nodelay",
                              program))
    return _socat_terminal(lab, f"TCP:{LOOPBACK}:{port},nodelay")


def ser2net(lab: Lab, command: Command, line: Line | None) -> Any:
    port = _free_port(lab)
    config = lab.file("ser2net.yaml", f"""connection: &bench
  accepter: tcp(nodelay,readbuf=65536),{LOOPBACK},{port}
  connector: pty(readbuf=65536),{_script(lab, command)}
  options:
    chardelay: false
    dev-to-net-bufsize: 65536
    net-to-dev-bufsize: 65536
""")
    _await_listener(lab.spawn("ser2net", "-n", "-u", "-c", config))
    return _socat_terminal(lab, f"TCP:{LOOPBACK}:{line.tcp(lab, port) if line else port},nodelay")


def attach(lab: Lab, command: Command, line: Line | None) -> Any:
    """`chioctl attach` at the host, and the command on a port as if it were a router's console."""
    link = {"via": "serial", "linesim": line.options()} if line else {}
    site = lab.site().start(ports=[{"name": "tty0"}], **link)
    terminal = bare_pty(lab, [CHIOCTL, "-s", site.socket, "attach", "lab/tty0"])
    terminal.expect(b"leaves]")
    lab.spawn("socat", f"OPEN:{site.path('tty0')}",
              f"EXEC:{_script(lab, command)},pty,setsid,ctty,stderr")
    return terminal


def ssh(lab: Lab, command: Command, line: Line | None) -> Any:
    return bare_pty(lab, ssh_command(lab, command, line))


def ssh_command(lab: Lab, command: Command, line: Line | None) -> Command:
    """Starts an sshd, and returns an ssh command that runs `command` through it."""
    for name in "host_key", "user_key":
        lab.output("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", lab.folder / name)
    port = _start_sshd(lab)
    known = lab.file("known_hosts", "bench " + (lab.folder / "host_key.pub").read_text())
    config = lab.file("ssh_config", f"""
        User bench
        HostKeyAlias bench
        UserKnownHostsFile {known}
        IdentityFile {lab.folder}/user_key
        IdentitiesOnly yes
        BatchMode yes
        EscapeChar none
        Ciphers aes128-gcm@openssh.com
        KexAlgorithms curve25519-sha256
    """)
    port = line.tcp(lab, port) if line else port
    return [need("ssh"), "-F", config, "-tt", "-p", str(port), LOOPBACK,
            f"exec {_script(lab, command)}"]


def mosh(lab: Lab, command: Command, line: Line | None) -> Any:
    greeting = lab.output("mosh-server", "new", "-i", LOOPBACK, "--", _script(lab, command))
    port, key = re.findall(r"MOSH CONNECT (\d+) (\S+)", greeting)[0]
    if line:
        relay = lab.spawn(DRIVE, "udp", port, line.baud, line.round_trip // 2,
                          stdout=subprocess.PIPE)
        assert relay.stdout
        port = relay.stdout.readline().decode().strip().removeprefix("port=")
    return bare_pty(lab, ["mosh-client", LOOPBACK, port], MOSH_KEY=key,
                    MOSH_PREDICTION_DISPLAY="always")


def _start_sshd(lab: Lab) -> int:
    """Its only user is this account, described afresh: the real one may have no shell."""
    wrapper = next(Path("/usr/lib").glob("*/libnss_wrapper.so"), None)
    if wrapper is None:
        raise NoFigure(MISSING)
    users = lab.file("passwd", f"bench:x:{os.getuid()}:{os.getgid()}::{lab.folder}:/bin/sh\n")
    groups = lab.file("group", f"bench:x:{os.getgid()}:\n")
    port = _free_port(lab)
    config = lab.file("sshd_config", f"""
        ListenAddress {LOOPBACK}:{port}
        HostKey {lab.folder}/host_key
        AuthorizedKeysFile {lab.folder}/user_key.pub
        AuthenticationMethods publickey
        DisableForwarding yes
        StrictModes no
        PidFile none
    """)
    _await_listener(lab.spawn("sshd", "-D", "-e", "-f", config, env={
        "LD_PRELOAD": wrapper, "NSS_WRAPPER_PASSWD": users, "NSS_WRAPPER_GROUP": groups}))
    return port


def _script(lab: Lab, command: Command) -> Path:
    """The command as one word, which needs no peer's quoting."""
    name = f"program{len(list(lab.folder.glob('program[0-9]*')))}"
    return lab.file(name, f"#!/bin/sh\nexec {shlex.join(map(str, command))}\n", 0o700)


def _free_port(lab: Lab) -> int:
    return int(lab.enter_context(reserve_port()).getsockname()[1])


def _await_listener(process: "subprocess.Popen[bytes]") -> None:
    def listening() -> bool:
        assert process.poll() is None, f"{process.args!r} has exited"
        return any(each.status == psutil.CONN_LISTEN
                   for each in psutil.Process(process.pid).connections("tcp"))

    wait_until(listening, f"{process.args!r} to listen")


def _socat_terminal(lab: Lab, address: str) -> Any:
    """socat holds the master, as dccd does."""
    master, slave = os.openpty()
    tty.setraw(slave)
    lab.spawn(*SOCAT, f"FD:{master}", address, pass_fds=[master])
    os.close(master)
    return Terminal(slave)
