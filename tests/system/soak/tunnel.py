"""A bccterm that pipes to `cat` and forwards a port each way, over a transport that keeps dying.

Everything is sent back from the far side, and compared.
"""

import socket
import struct
from contextlib import suppress

import psutil

from harness import CHIOD, TIMEOUT, Terminal, assert_same, background, wait_until
from harness.remote import LOOPBACK, alive, echo

from .faults import repeat

TRANSPORT = f"exec socat - 'EXEC:{CHIOD} --stdio'"
CONNECTIONS = 3  # at once, each way
REST = 2  # seconds between exchanges, at most
KILL_REST = 10
FLOOD = 1 << 20  # bytes: enough to be still on the way when its first part is back
FREEZE_TIME = 30  # seconds that a frozen transport needs, to be replaced


def assert_echoes(into, out, data, midway=lambda: None):
    """`into` and `out` are files or sockets. midway() is called once the first byte is back."""
    reader = Terminal(out.fileno())
    sending = background(Terminal(into.fileno()).send, data)
    first = reader.read(1)
    midway()
    assert_same(first + reader.read(len(data) - 1) + reader.drain(), data)
    sending.result(TIMEOUT)


def some_bytes(rng):
    return rng.randbytes(int(2 ** rng.uniform(0, 18)))


class Tunnel:
    def __init__(self, remote):
        self.remote = remote
        self.ports = {"-L": remote.port(), "-R": remote.port()}
        server = remote.server(echo)
        forwards = [word for flag, port in self.ports.items()
                    for word in (flag, f"{port}:{LOOPBACK}:{server}")]
        with (remote.folder / "bccterm.log").open("wb") as log:
            self.front = remote.start(*forwards, "--via", TRANSPORT, "--", "cat", stderr=log)
        assert_echoes(self.front.stdin, self.front.stdout, b"the ports are listened on by now")

    def pids(self):
        """Of the processes that last as long as the session, by name."""
        def alone():
            others = {each.pid for each in self.remote.processes("bccterm")} - {self.front.pid}
            return len(others) == 1 and others.pop()

        hub = wait_until(alone, "the hub's lookups of names to end")
        (cat,) = self.remote.processes("cat")
        return {"bccterm": self.front.pid, "bccterm's hub": hub, "chiod's keeper": cat.ppid()}

    def threads(self, schedule):
        """Starts the traffic and the faults."""
        return [background(self.pipe, schedule), background(self.trouble, schedule),
                *(background(self.forward, schedule, flag, n)
                  for flag in self.ports for n in range(CONNECTIONS))]

    def finish(self):
        """Each transport had a greeter, and only the last may be left beside the keeper."""
        wait_until(lambda: len(self.remote.processes("chiod", "socat")) <= 3,
                   lambda: f"old transports to end: {self.remote.processes('chiod', 'socat')}")
        self.front.stdin.close()
        assert_same(Terminal(self.front.stdout.fileno()).wait_for_hangup(), b"")
        assert self.front.wait(TIMEOUT) == 0

    def connect(self, flag):
        return socket.create_connection((LOOPBACK, self.ports[flag]), TIMEOUT)

    def pipe(self, schedule):
        rng = schedule.rng("pipe")
        while True:
            data = some_bytes(rng)
            assert_echoes(self.front.stdin, self.front.stdout, data)
            schedule.count("bytes through pipes", len(data))
            if not schedule.left():
                return
            schedule.rest(rng, REST)

    def forward(self, schedule, flag, number):
        def whole(rng):
            with self.connect(flag) as connection:
                for _ in range(rng.randrange(1, 4)):
                    data = some_bytes(rng)
                    assert_echoes(connection, connection, data)
                    schedule.count("bytes through forwarded ports", len(data))
                    schedule.rest(rng, REST)
                connection.shutdown(socket.SHUT_WR)
                assert_same(Terminal(connection.fileno()).wait_for_hangup(), b"")
            schedule.count(f"connections through {flag}")

        def reset(rng):
            """With data on the way, which must reach no later connection."""
            with self.connect(flag) as connection:
                Terminal(connection.fileno()).offer(some_bytes(rng))
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            schedule.count("connections reset")

        repeat(schedule, f"{flag} {number}", [whole, reset], REST)

    def signal_transport(self, act):
        """Calls act() on the transport, as soon as there is one, and waits for its end."""
        victim = wait_until(lambda: self.remote.processes("socat"), "a transport")[0]
        with suppress(psutil.NoSuchProcess):
            act(victim)
        wait_until(lambda: not alive(victim), "the transport to end")

    def trouble(self, schedule):
        def amid_a_flood(rng, *acts):
            with self.connect(rng.choice(list(self.ports))) as connection:
                assert_echoes(connection, connection, rng.randbytes(FLOOD),
                              lambda: [self.signal_transport(act) for act in acts])

        def kill(rng):
            amid_a_flood(rng, psutil.Process.kill)
            schedule.count("transports killed")

        def kill_twice(rng):
            """The second dies at about the time of its greeting."""
            amid_a_flood(rng, psutil.Process.kill, psutil.Process.kill)
            schedule.count("transports killed", 2)

        def freeze(rng):
            if schedule.left() > FREEZE_TIME:
                amid_a_flood(rng, psutil.Process.suspend)
                schedule.count("transports frozen")

        repeat(schedule, "transport", [kill, kill_twice, freeze], KILL_REST)
