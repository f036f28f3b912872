"""Runs bccterm, and what it reaches: chiod --stdio, on pipes, on a serial line or behind sshd."""

import os
import shlex
import shutil
import socket
import socketserver
import subprocess
import threading
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import psutil

from .display import Display
from .paths import BUILD, CHIOD
from .site import PROMPT
from .wait import TIMEOUT, wait_until
from .wire import NullModem, reserve_port

BCCTERM = BUILD / "dccd/bccterm/bccterm"
LOOPBACK = "127.0.0.1"
VIA = ["--via", f"exec {shlex.quote(str(CHIOD))} --stdio"]
NSS_WRAPPER = next(Path("/usr/lib").glob("*/libnss_wrapper.so"), None)
SSHD = shutil.which("sshd", path="/usr/sbin:/usr/local/sbin")


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def end(process):
    """Fails, and doesn't wait for ever, if the process ignores SIGTERM as a shell does."""
    process.terminate()
    for pipe in filter(None, [process.stdout, process.stderr, process.stdin]):
        with suppress(BrokenPipeError):
            pipe.close()
    try:
        process.wait(TIMEOUT)
    finally:
        process.kill()


class Remote:
    """Starts processes with a mark in their environment, by which those that detach are found.

    close() fails unless every bccterm and chiod among them ends once its user has gone. They
    are all killed after `lifetime` seconds.
    """

    def __init__(self, folder, lifetime=3 * TIMEOUT):
        self.folder = folder
        self.mark = {"BCCTERM_TEST": str(folder)}
        for name in "ASAN_OPTIONS", "UBSAN_OPTIONS":
            self.mark[name] = f"{os.environ.get(name, '')}:log_path={folder}/sanitizer"
        self.env = {**os.environ, **self.mark, "SHELL": "/bin/sh", "HOME": str(folder),
                    "ENV": str(self.file("shrc", f"PS1='{PROMPT}'\n"))}
        self._users, self._servers = ExitStack(), ExitStack()
        # Reads of a pipe have no time-out, so a test that hangs in one is freed by this.
        self._watchdog = threading.Timer(lifetime, self._expire)
        self._watchdog.start()

    def file(self, name, text, mode=0o600):
        path = self.folder / name
        path.write_text(text)
        path.chmod(mode)
        return path

    def run(self, *args, input=b"", **run_args):
        """Runs bccterm on pipes to its end."""
        return subprocess.run([BCCTERM, *args], **{
            "input": input, "capture_output": True, "timeout": TIMEOUT, "env": self.env,
            "start_new_session": True, **run_args})

    def shell(self, script):
        """Runs a bash script in which `bccterm` is the program, and returns its output."""
        env = {**self.env, "PATH": f"{BCCTERM.parent}:{CHIOD.parent}:{os.environ['PATH']}"}
        done = subprocess.run(["bash", "-c", script], cwd=self.folder, env=env, text=True,
                              stdin=subprocess.DEVNULL, capture_output=True, timeout=TIMEOUT)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def start(self, *args, **popen_args):
        """Starts bccterm on pipes."""
        pipe = subprocess.PIPE
        return self._spawn(self._users, [BCCTERM, *args], **{
            "stdin": pipe, "stdout": pipe, "stderr": pipe, "bufsize": 0, **popen_args})

    def display(self, *args, env=None, **display_args):
        """Starts bccterm on a terminal."""
        return self.terminal([BCCTERM, *args], env, **display_args)

    def terminal(self, command, env=None, **display_args):
        env = {**self.env, "TERM": "xterm", **(env or {})}
        return self._users.enter_context(closing(Display(command, env, **display_args)))

    def _spawn(self, stack, command, **popen_args):
        process = stack.enter_context(subprocess.Popen(
            command, **{"env": self.env, "start_new_session": True, **popen_args}))
        stack.callback(end, process)
        return process

    def serve(self, command, **popen_args):
        """Starts a process that is ended after the bccterms."""
        return self._spawn(self._servers, command, **popen_args)

    def own(self, thing):
        return self._servers.enter_context(closing(thing))

    def cable(self):
        """The two ends of a serial line."""
        ends = self.folder / "near", self.folder / "far"
        self.own(NullModem(*ends))
        return ends

    def chiod_on(self, device, *args):
        fd = os.open(device, os.O_RDWR | os.O_NOCTTY)
        try:
            return self.serve([CHIOD, "--stdio", *args], stdin=fd, stdout=fd)
        finally:
            os.close(fd)

    def board(self):
        """A device with chiod --stdio at its far end."""
        near, far = self.cable()
        self.chiod_on(far)
        return near

    def port(self):
        return self.own(reserve_port()).getsockname()[1]

    def server(self, handle):
        """Calls handle(socket) in a thread for each connection to the port that it returns."""
        class Server(socketserver.ThreadingTCPServer):
            daemon_threads, request_queue_size = True, 512

            def finish_request(self, request, address):
                with request, suppress(ConnectionError):
                    handle(request)

        server = self._servers.enter_context(Server((LOOPBACK, 0), None))
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        self._servers.callback(server.shutdown)
        return server.server_address[1]

    def connect(self, port):
        """Connects to a port, once it is listened on."""
        def connected():
            with suppress(ConnectionRefusedError):
                return socket.create_connection((LOOPBACK, port), TIMEOUT)

        return self._users.enter_context(wait_until(connected, f"a listener on port {port}"))

    def processes(self, *names):
        """The live processes with one of these names that come from this test."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.name() in names and alive(process) and \
                        process.environ().get("BCCTERM_TEST") == str(self.folder):
                    found.append(process)
        return found

    def wait_gone(self, *names):
        wait_until(lambda: not self.processes(*names), lambda: f"{self.processes(*names)} to end")

    def _expire(self):
        print("the test has outlasted its Remote's lifetime, so its processes are killed")
        self._kill_all()

    def _kill_all(self):
        for process in self.processes("bccterm", "chiod", "ssh"):
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def close(self):
        try:
            with self._servers:
                self._users.close()
                self.wait_gone("bccterm")
            self.wait_gone("chiod")
        finally:
            self._watchdog.cancel()
            self._kill_all()
        assert not [report.read_text() for report in self.folder.glob("sanitizer*")]


class Sshd:
    """A private sshd on loopback. Its only user is this account, under the name "ada".

    `options` are for bccterm, and lead to it by the host name "far".
    """

    def __init__(self, remote, passphrase=""):
        folder, port = remote.folder, remote.port()
        for name, phrase in ("host_key", ""), ("user_key", passphrase):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-a", "1", "-N", phrase,
                            "-f", folder / name], check=True)
        users = remote.file("passwd", f"ada:x:{os.getuid()}:{os.getgid()}::{folder}:/bin/sh\n")
        groups = remote.file("group", f"ada:x:{os.getgid()}:\n")
        far_env = {**remote.mark, "ENV": remote.env["ENV"], "PATH": f"{CHIOD.parent}:/usr/bin:/bin"}
        config = remote.file("sshd_config", f"""
            ListenAddress {LOOPBACK}:{port}
            HostKey {folder}/host_key
            AuthorizedKeysFile {folder}/user_key.pub
            AuthenticationMethods publickey
            DisableForwarding yes
            StrictModes no
            PidFile none
            SetEnv {" ".join(f"{name}={value}" for name, value in far_env.items())}
        """)
        known = remote.file("known_hosts", "far " + (folder / "host_key.pub").read_text())
        self.config = remote.file("ssh_config", f"""
            HostName {LOOPBACK}
            Port {port}
            User ada
            HostKeyAlias far
            UserKnownHostsFile {known}
            IdentityFile {folder}/user_key
            IdentitiesOnly yes
            IdentityAgent none
            KexAlgorithms curve25519-sha256
        """)
        self.options = ["--ssh", f"exec ssh -F {self.config}"]
        log = remote.file("sshd.log", "")
        remote.serve([SSHD, "-D", "-E", log, "-f", config], env={
            "LD_PRELOAD": NSS_WRAPPER, "NSS_WRAPPER_PASSWD": users, "NSS_WRAPPER_GROUP": groups})
        wait_until(lambda: "listening" in log.read_text(),
                   lambda: f"sshd to listen: {log.read_text()}")


def receive_all(connection):
    return b"".join(iter(lambda: connection.recv(65536), b""))


def echo(connection):
    while data := connection.recv(65536):
        connection.sendall(data)
