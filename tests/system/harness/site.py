"""A host and its concentrators, in a scratch folder."""

import os
import secrets
import subprocess
from contextlib import ExitStack

from .client import Client
from .daemon import Daemon
from .display import Display, Picocom, Screen
from .linesim import Linesim
from .paths import CHIOCTL, CHIOD, DCCD
from .terminal import Terminal
from .wait import TIMEOUT, wait_until
from .wire import NullModem, Relay, reserve_port

PROMPT = "host$ "
SHELL = ["/usr/bin/env", f"PS1={PROMPT}", "/bin/sh", "-i"]
RAW_CAT = ["/bin/sh", "-c", "stty raw -echo -iexten; printf READY; exec cat"]

PORTS = [{"name": "tty", "count": 4}]
FASTEST_BAUD = 4_000_000
CLASSIC_BAUD = 230_400  # a classic link is never silent, and at the fastest takes half a core
LOG_LINES_SHOWN = 80

# For each kind of TCP link: where chiod listens, what dccd dials, and whether there is a key.
TCP = {
    "tls": ("127.0.0.1", "127.0.0.1", True),
    "tls6": ("::1", "::1", True),
    "tcp": ("127.0.0.1", "127.0.0.1", False),
    "tcp6": ("::1", "::1", False),
    "name": ("127.0.0.1", "localhost", True),
}


def address(host, port):
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


class Site:
    """`chiod` is the host. `dccd` is the first concentrator, and `dccds` has all by name.

    A concentrator is a Daemon that also has `pty_dir` and `wire`, which is its Relay, Linesim,
    NullModem or None. A port is named "tty0" at the first, or "annex/tty0" at any.
    """

    def __init__(self, folder, seed, profile):
        self.folder, self.seed, self.profile = folder, seed, profile
        self.classic_baud = CLASSIC_BAUD
        self.socket = folder / "run/chiod.sock"
        self.key_dir = folder / "keys"
        self.key_dir.mkdir(0o700)
        self.chiod = Daemon(CHIOD, folder / "chiod", {"socket": self.socket, "links": []})
        self.dccd = None
        self.dccds = {}
        self.listening = {}  # chiod's (host, port) for each kind of TCP link
        self._wires, self._daemons, self._users = ExitStack(), ExitStack(), ExitStack()
        self._daemons.callback(self.chiod.close)
        self._last_logs = None

    def start(self, **settings):
        """Starts everything and waits for the links. It takes the arguments of configure()."""
        if settings or not self.dccd:
            self.configure(**settings)
        for daemon in self.daemons():
            daemon.start()
        for name in self.dccds:
            self.wait_link(name=name)
        return self

    def configure(self, lines=None, **concentrator):
        """Sets chiod's `lines` and adds a concentrator, but starts nothing."""
        self.chiod.config["lines"] = lines
        self.add_concentrator(**concentrator)
        return self

    def add_concentrator(self, name="lab", ports=PORTS, via="tls", relay=False, linesim=None,
                         keyed=False, **link):
        """Prepares a dccd and chiod's link for it.

        `via` is "serial" or a key of TCP; concentrators of one TCP kind share a listener.
        `relay` puts a Relay in a TCP link. `linesim` makes either kind a Linesim with these
        options, such as {"baud": 9600, "delay": 300}; a serial link is set to that baud.
        `keyed` gives a serial link a key.
        Other arguments, such as `baud`, `profile` and `compress`, are settings for both ends.
        """
        link.setdefault("profile", self.profile)
        if via == "serial" and linesim and "baud" in linesim:
            link.setdefault("baud", linesim["baud"])
        if link["profile"] == "classic":
            link.setdefault("baud", self.classic_baud)
        if via == "serial":
            link.setdefault("baud", FASTEST_BAUD)
            wire, own = self._serial_link(name, link, linesim, keyed)
        else:
            wire, own = self._tcp_link(name, link, via, relay, linesim)
        pty_dir = self.folder / "run" / name
        dccd = Daemon(DCCD, self.folder / f"dccd-{name}", {
            "name": name, "pty_dir": pty_dir, "link": {**own, **link},
            "ports": [dict(port) for port in ports]})
        dccd.pty_dir, dccd.wire = pty_dir, wire
        self._daemons.callback(dccd.close)
        self.dccd = self.dccd or dccd
        self.dccds[name] = dccd
        return dccd

    def _serial_link(self, name, link, linesim, keyed):
        dcc_end, host_end = self.folder / f"{name}.dcc", self.folder / f"{name}.host"
        if linesim:
            wire = self._linesim(linesim, "pty", dcc_end, host_end)
        else:
            wire = self._wire(NullModem(dcc_end, host_end))
        self.chiod.config["links"].append({"device": host_end, **link})
        if not keyed:
            return wire, {"device": dcc_end}
        self.chiod.config["links"][-1]["key_dir"] = self.key_dir
        return wire, {"device": dcc_end, "key_file": self.keygen(f"keys/{name}.key")}

    def _tcp_link(self, name, link, via, relay, linesim):
        host, dialled, keyed = TCP[via]
        if via not in self.listening:
            self.listening[via] = host, self._wire(reserve_port(host)).getsockname()[1]
            security = {"key_dir": self.key_dir} if keyed else {"insecure": True}
            self.chiod.config["links"].append(
                {"listen": address(*self.listening[via]), **security, **link})
        wire, port = None, self.listening[via][1]
        if linesim:
            wire = self._linesim(linesim, "tcp", "127.0.0.1:0", address(host, port))
            dialled, port = "127.0.0.1", wire.port
        if relay:
            wire = self._wire(Relay(("127.0.0.1" if linesim else host, port)))
            dialled, port = "127.0.0.1", wire.port
        security = {"key_file": self.keygen(f"keys/{name}.key")} if keyed else {"insecure": True}
        return wire, {"connect": address(dialled, port), **security}

    def _linesim(self, options, *args):
        return self._wire(Linesim({"seed": self.seed, **options}, *args))

    def _wire(self, wire):
        self._wires.callback(wire.close)
        return wire

    @property
    def wire(self):
        return self.dccd.wire

    def daemons(self):
        return [self.chiod, *self.dccds.values()]

    def keygen(self, name):
        """Makes a key file in the site's folder, without the cost of starting chioctl."""
        path = self.folder / name
        path.touch(0o600, exist_ok=False)
        path.write_text(secrets.token_hex(32) + "\n")
        return path

    def chioctl(self, *args, **run_args):
        return subprocess.run([CHIOCTL, "-s", self.socket, *args], **{
            "capture_output": True, "text": True, "timeout": TIMEOUT, **run_args})

    def link(self, name=None):
        """A concentrator's row of `status`, or {}."""
        name = name or self.dccd.config["name"]
        with Client(self.socket) as client:
            return next((row for row in client.status() if row["name"] == name), {})

    def line(self, port):
        """A line's row of `lines`, or {}."""
        with Client(self.socket) as client:
            return next(iter(client.lines(self.line_name(port))), {})

    def wait_link(self, state="up", name=None):
        """Waits for a link's state; "up" includes chiod's having heard of the ports."""
        def reached():
            row = self.link(name)
            return row.get("state") == state and (state != "up" or row["ports"] != "0")

        wait_until(reached, lambda: f"the link to be {state}: {self.link(name)}")

    def wait_status(self, name=None, **wanted):
        """Waits until a concentrator's row has these values, such as calls="2"."""
        wait_until(lambda: wanted.items() <= self.link(name).items(),
                   lambda: f"{wanted} in {self.link(name)}")

    def wait_line(self, port, **wanted):
        """Waits until a line's row has these values, such as call="yes"."""
        wait_until(lambda: wanted.items() <= self.line(port).items(),
                   lambda: f"{wanted} in {self.line(port)}")

    def line_name(self, port):
        return port if "/" in port else f"{self.dccd.config['name']}/{port}"

    def path(self, port):
        """A port's symlink."""
        concentrator, name = self.line_name(port).split("/")
        return self.dccds[concentrator].pty_dir / name

    def own(self, thing):
        """Has thing.close() called before the daemons are stopped."""
        self._users.callback(thing.close)
        return thing

    def client(self, line=None, settings=None):
        """A connection to the socket, which owns `line` with these settings if they are given."""
        client = self.own(Client(self.socket))
        if line:
            client.open(self.line_name(line))
        if settings:
            client.set(settings)
        return client

    def terminal(self, port, flush=True):
        return self.own(Terminal.open(self.path(port), flush))

    def call(self, port, settings=None):
        """A (terminal, program) pair on one line, once the program has been told of the call."""
        program = self.client(port, settings)
        terminal = self.terminal(port)
        program.wait_event("attach")
        return terminal, program

    def screen(self, port, *args, **display_args):
        return self.own(Screen(self.path(port), self.folder, *args, **display_args))

    def picocom(self, port, *args, **display_args):
        return self.own(Picocom(self.path(port), *args, **display_args))

    def display(self, command, env=None, **display_args):
        """Any command on a terminal of its own, with CHIO_SOCKET set."""
        env = {"CHIO_SOCKET": os.fspath(self.socket), **(env or {})}
        return self.own(Display(command, env, **display_args))

    def logs(self):
        """(title, text) for the end of each daemon's log."""
        return self._last_logs or [
            (f"log of {daemon.name}", "\n".join(daemon.log().splitlines()[-LOG_LINES_SHOWN:]))
            for daemon in self.daemons()]

    def close(self):
        try:
            with self._wires, self._daemons, self._users:
                pass
        finally:
            self._last_logs = self.logs()  # the folder goes before a failure is reported
