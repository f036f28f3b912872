"""What stalled, idle and very many ports cost."""

import os
import resource
import time

import pytest

from harness import (FASTEST_BAUD, PIPE, PROMPT, RAW_CAT, SHELL, TIMEOUT, all_bytes, assert_same,
                     background, wait_until, wait_until_steady)

MIB = 1 << 20
PORTS_MAX = 4000
# ASan would keep freed memory resident: in two quarantines, and then in its allocator.
KEEP_NOTHING = (":quarantine_size_mb=0:thread_local_quarantine_size_kb=0"
                ":allocator_release_to_os_interval_ms=0")


def stall_ports(site, flood):
    """Stalls the output of tty0 and tty2, and prepares tty1 and tty3 to have their input stall."""
    stopped_reader, writer = site.call("tty0", PIPE)
    typist, non_reader = site.call("tty1", PIPE)
    site.terminal("tty2")
    pasting = site.terminal("tty3")
    pasting.expect(b"READY")

    def write_regardless():
        for at in range(0, len(flood), 65536):
            writer.write(flood[at:at + 65536])

    writer.socket.settimeout(None)
    writing = background(write_regardless)
    return stopped_reader, writing, typist, non_reader, pasting


def test_stalled_ports_hold_up_nobody_else_and_memory_stays_flat(site, profile, rng):
    never_reads = ["/bin/sh", "-c", "stty raw -echo; printf READY; exec sleep 600"]
    site.classic_baud = FASTEST_BAUD
    site.configure(ports=[{"name": "tty", "count": 5}], lines=[
        {"match": "lab/tty2", "command": ["/usr/bin/yes"]},
        {"match": "lab/tty3", "command": never_reads},
        {"match": "lab/tty4", "command": RAW_CAT}])
    for daemon in site.daemons():
        daemon.env["ASAN_OPTIONS"] = daemon.env.get("ASAN_OPTIONS", "") + KEEP_NOTHING
    site.start()
    healthy = site.terminal("tty4")
    healthy.expect(b"READY")

    def use_healthy_port():
        data = all_bytes(rng, 10_000 if profile == "classic" else 500_000)
        sending = background(healthy.send, data)
        assert_same(healthy.read(len(data)), data)
        sending.result(TIMEOUT)

    def traffic():
        nonlocal typed
        typed += typist.offer(flood[typed:typed + MIB])
        pasting.offer(flood[:MIB])
        return [(row["bytes_in"], row["bytes_out"]) for row in observer.lines("lab/tty[0-3]")]

    for _ in range(10):  # The healthy port's own buffers take a few rounds to reach their size.
        use_healthy_port()
    observer, flood, typed = site.client(), all_bytes(rng, 32 * MIB), 0
    at_first = [daemon.rss() for daemon in site.daemons()]
    stopped_reader, writing, typist, non_reader, pasting = stall_ports(site, flood)
    wait_until_steady(traffic, "the traffic of the stalled ports")
    when_stalled = [daemon.rss() for daemon in site.daemons()]

    for _ in range(10):
        use_healthy_port()
        traffic()
    for daemon, first, stalled in zip(site.daemons(), at_first, when_stalled):
        assert stalled - first < 8 * MIB, daemon.name
        assert daemon.rss() - stalled < 2 * MIB, daemon.name
    assert not writing.done(), "a writer that ignores `full` must be blocked"
    assert 0 < typed < 4 * MIB, "a terminal whose program doesn't read must be pushed back"

    assert_same(non_reader.receive(typed), flood[:typed])
    resumed = 300_000 if profile == "classic" else 4 * MIB
    assert_same(stopped_reader.read(resumed), flood[:resumed])


@pytest.mark.parametrize("via", ["tls", "serial"])
def test_closed_and_idle_ports_use_no_cpu(site, profile, via):
    def idle_for_a_second():
        # In a second. Classic envelopes circulate on an idle line, 40 a second each way.
        limit = 0.050 if profile == "classic" else 0.005
        before = [daemon.cpu() for daemon in site.daemons()]
        time.sleep(1)
        return all(daemon.cpu() - cpu < limit for daemon, cpu in zip(site.daemons(), before))

    def assert_idle():
        """The first second may still hold the last of the work of starting or ending calls."""
        wait_until(idle_for_a_second, "both daemons to be idle", 4)

    site.start(via=via, ports=[{"name": "tty", "count": 12}, {"name": "unused", "count": 20}],
               lines=[{"match": "lab/tty[0-3]", "command": SHELL}],
               **({"baud": 4800} if profile == "classic" else {}))
    terminals = [site.terminal(f"tty{n}") for n in range(8)]
    for terminal in terminals[:4]:
        terminal.expect(PROMPT.encode())
    for n in range(8, 12):
        terminal, program = site.call(f"tty{n}")
        assert program.read() == (b"", "empty")
        terminals.append(terminal)
    assert_idle()

    for n, terminal in enumerate(terminals):
        terminal.close()
        site.wait_line(f"tty{n}", call="no")
    assert_idle()


def free_ptys(wanted):
    masters = []
    try:
        while len(masters) < wanted:
            masters.append(os.open("/dev/ptmx", os.O_RDWR | os.O_NOCTTY))
    except OSError:
        pass
    for master in masters:
        os.close(master)
    return len(masters)


@pytest.fixture
def every_pty():
    """Skips the test unless the machine can spare a PTY for each of the most ports there are."""
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    if limits[1] < 2 * PORTS_MAX + 100:
        pytest.skip(f"a process may have only {limits[1]} descriptors")
    resource.setrlimit(resource.RLIMIT_NOFILE, (limits[1], limits[1]))
    free = free_ptys(PORTS_MAX + 20)
    if free < PORTS_MAX + 20:
        pytest.skip(f"only {free} PTYs are free; see kernel.pty.max")
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.mark.alone
def test_each_of_4000_ports_reaches_its_own_line(every_pty, site):
    site.configure(ports=[{"name": "tty", "count": PORTS_MAX}])
    site.chiod.start()
    # The usual soft limit is too low, and it is for dccd to raise it.
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    site.dccd.start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (1024, hard)))
    program = site.client()
    terminals = [site.terminal(f"tty{n}") for n in range(PORTS_MAX)]
    for n, terminal in enumerate(terminals):
        terminal.send(b"from %04d\r" % n)
    site.wait_status(ports=str(PORTS_MAX), calls=str(PORTS_MAX))

    for n in range(PORTS_MAX):
        program.open(f"lab/tty{n}")
        program.set("echo=off")
        assert program.receive(10) == b"from %04d\r" % n
        program.write(b"to %04d" % n)
        program.request("close")
    for n, terminal in enumerate(terminals):
        assert terminal.read(7) == b"to %04d" % n
        terminal.close()
    site.wait_status(calls="0")
