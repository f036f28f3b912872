"""bccterm's -L and -R, and what a configured chiod allows."""

import hashlib
import resource
import socket
import struct
from contextlib import suppress

import psutil
import pytest

from harness import PROMPT, SHELL, all_bytes, assert_same, background, wait_until
from harness.remote import LOOPBACK, VIA, echo, receive_all

both_ways = pytest.mark.parametrize("flag", ["-L", "-R"])


def forward(remote, flag, handle, *args):
    """Returns a bccterm, and its port that leads to a server."""
    port = remote.port()
    args = args or ("-N", *VIA)
    return remote.start(flag, f"{port}:localhost:{remote.server(handle)}", *args), port


def assert_echoes(connection):
    connection.sendall(b"hi")
    assert connection.recv(2, socket.MSG_WAITALL) == b"hi"


def assert_reset(connection):
    with pytest.raises(ConnectionResetError):
        receive_all(connection)


@both_ways
def test_a_half_close_gets_through_each_way(remote, rng, flag):
    data, heard = all_bytes(rng, 2_000_000), []

    def serve(connection):
        if connection.recv(1) == b"d":
            connection.sendall(hashlib.sha256(receive_all(connection)).digest())
        else:
            connection.shutdown(socket.SHUT_WR)
            heard.append(receive_all(connection))

    _, port = forward(remote, flag, serve)
    first, second = remote.connect(port), remote.connect(port)
    first.sendall(b"d" + data)
    first.shutdown(socket.SHUT_WR)
    assert receive_all(first) == hashlib.sha256(data).digest()
    second.sendall(b"h")
    assert receive_all(second) == b""
    second.sendall(data)
    second.close()
    assert_same(wait_until(lambda: heard, "the server to read it all")[0], data)


@both_ways
def test_it_listens_on_loopback_only(remote, flag):
    _, port = forward(remote, flag, echo)
    assert_echoes(remote.connect(port))
    addresses = {each.laddr.ip for process in remote.processes("bccterm", "chiod")
                 for each in process.connections("tcp") if each.status == psutil.CONN_LISTEN}
    assert LOOPBACK in addresses and addresses <= {LOOPBACK, "::1"}


@both_ways
def test_a_reset_is_passed_on_and_a_refusal_is_explained(remote, flag):
    def reset(connection):
        connection.recv(1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    dead, nobody = remote.port(), remote.port()
    process, port = forward(remote, flag, reset, flag, f"{dead}:{LOOPBACK}:{nobody}", "-N", *VIA)
    connection = remote.connect(port)
    connection.sendall(b"x")
    assert_reset(connection)
    with pytest.raises(ConnectionResetError):
        receive_all(remote.connect(dead))
    complaint = process.stderr.readline().decode()
    assert f"cannot connect to {LOOPBACK}:{nobody}" in complaint and "refused" in complaint


@both_ways
def test_a_port_in_use_stops_the_command_from_running(remote, flag):
    done = remote.run(flag, f"{remote.server(echo)}:localhost:1", *VIA, "--", "echo", "ran")
    assert (done.returncode, done.stdout) == (255, b"")
    assert b"cannot listen on localhost:" in done.stderr and b"already in use" in done.stderr


@both_ways
def test_a_reader_that_stops_holds_up_only_its_own_writer(remote, flag):
    _, port = forward(remote, flag, echo)
    assert_echoes(remote.connect(port))
    stalled, sent = remote.connect(port), 0
    stalled.settimeout(0.3)
    with suppress(TimeoutError):
        while sent < 200 << 20:
            sent += stalled.send(bytes(1 << 20))
    assert sent < 200 << 20
    assert_echoes(remote.connect(port))


@both_ways
def test_connections_beyond_the_limit_wait_their_turn(remote, flag):
    _, port = forward(remote, flag, echo)
    connections = [remote.connect(port) for _ in range(300)]
    for connection in connections:
        assert_echoes(connection)
        connection.close()


def test_open_connections_outlast_the_command(remote):
    process, port = forward(remote, "-L", echo, *VIA, "--", "sh", "-c", "read x; echo bye; exit 2")
    connection = remote.connect(port)
    assert_echoes(connection)
    process.stdin.close()
    assert process.stdout.readall() == b"bye\n"
    assert_echoes(connection)
    connection.close()
    assert process.wait() == 2


def test_connections_share_a_slow_line_with_a_shell(remote, rng):
    data, got = all_bytes(rng, 60_000), [0, 0]
    port = remote.port()
    server = remote.server(lambda connection: connection.sendall(data))
    display = remote.display("-b", "921600", "-L", f"{port}:localhost:{server}", *VIA)
    display.wait_for(PROMPT)

    def fetch(which, connection):
        while more := connection.recv(65536):
            got[which] += len(more)
        return min(got)

    connections = [remote.connect(port) for _ in got]
    fetches = [background(fetch, *each) for each in enumerate(connections)]
    display.type("echo $((6*7))\r")
    display.wait_for("42")
    assert min(each.result() for each in fetches) > len(data) / 2
    assert got == [len(data)] * 2


@pytest.fixture
def configured(site, remote):
    """Starts a chiod with a config on a serial line, and returns the line's other end."""
    def start(allow=None):
        near, far = remote.cable()
        site.chiod.config.update(links=[{"device": far}], allow=allow, lines=[
            {"match": "*", "command": SHELL, "env": ["GIVEN=by the entry"]}])
        site.chiod.start()
        return near

    return start


def test_a_configured_chiod_allows_nothing_by_default(remote, site, configured):
    device, reached = configured(), []
    for mode in "-T", "-t":
        done = remote.run(mode, device, "--", "touch", remote.folder / "ran")
        assert done.returncode == 255 and b"chiod.conf doesn't allow" in done.stderr
    site.chiod.wait_log("asked to run touch")

    local, far, server = remote.port(), remote.port(), remote.server(reached.append)
    display = remote.display("-L", f"{local}:{LOOPBACK}:{server}",
                             "-R", f"{far}:{LOOPBACK}:{server}", device)
    display.wait_for(PROMPT)
    display.wait_for(f"cannot listen on localhost:{far} at the far end")
    with pytest.raises(ConnectionResetError):
        receive_all(remote.connect(local))
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((LOOPBACK, far))
    display.type("\x1dX")
    display.wait_for("only chiod --stdio can be told to exit")
    display.type("echo $GIVEN; exit 3\r")
    display.wait_for("by the entry")
    assert display.wait() == 3
    assert b"by the entry" in remote.run(device, input=b"echo $GIVEN; exit\n").stdout
    assert not reached and not (remote.folder / "ran").exists()


def test_allow_gives_what_it_lists_to_whom_it_names_until_a_reload(remote, site, configured):
    server, other, ports = remote.server(echo), remote.server(echo), [remote.port() for _ in "abc"]
    entry = {"concentrator": "lap*", "run": True, "connect": [f"{LOOPBACK}:{server}"],
             "listen": ["localhost:*"]}
    device = configured([entry])
    assert remote.run(device, "--", "true").returncode == 255
    assert remote.run("--name", "laptop", "-N", "-R", f"127.0.0.2:{ports[0]}:localhost:1",
                      device).returncode == 255

    process = remote.start("--name", "laptop", "-L", f"{ports[0]}:{LOOPBACK}:{server}",
                           "-L", f"{ports[1]}:{LOOPBACK}:{other}",
                           "-R", f"{ports[2]}:{LOOPBACK}:{other}", device,
                           "--", "sh", "-c", 'echo "[$GIVEN]"; cat')
    assert process.stdout.readline() == b"[]\n"
    connection = remote.connect(ports[0])
    assert_echoes(remote.connect(ports[2]))
    with pytest.raises(ConnectionResetError):
        receive_all(remote.connect(ports[1]))

    entry["connect"] = ["*:*"]
    site.chiod.reload()
    assert_echoes(connection)
    assert_echoes(remote.connect(ports[1]))
    entry["run"] = False
    site.chiod.reload()
    assert process.wait() == 255
    assert_reset(connection)


def test_commands_that_cannot_be_run_do_not_fill_the_log(remote, site, configured):
    device = configured([{"concentrator": "*", "run": True}])
    for mode in "-T", "-t":
        done = remote.run(mode, device, "--", "no-such-program")
        assert done.returncode == 127 and b"cannot run no-such-program" in done.stdout + done.stderr
    # The first message is chiod's own, and so has a rate limit. The second would be its child's.
    assert "runs no-such-program" in site.chiod.log() and "cannot run" not in site.chiod.log()


def test_forwarded_connections_leave_descriptors_for_calls(remote, site, configured):
    server, port = remote.server(echo), remote.port()
    device = configured([{"concentrator": "*", "connect": ["*:*"]}])
    remote.start("-N", "-L", f"{port}:{LOOPBACK}:{server}", device)
    assert_echoes(remote.connect(port))
    limit = site.chiod.descriptors() + 30
    resource.prlimit(site.chiod.pid, resource.RLIMIT_NOFILE, (limit, limit))
    with pytest.raises(ConnectionError):
        for _ in range(30):
            assert_echoes(remote.connect(port))
    assert b"by the entry" in remote.run(device, input=b"echo $GIVEN; exit\n").stdout


@pytest.mark.root
def test_allowed_commands_run_as_the_entrys_user(remote, configured):
    device = configured([{"concentrator": "*", "run": True, "user": "nobody"}])
    for mode in "-T", "-t":
        done = remote.run(mode, device, "--", "sh", "-c", "id -un >/dev/stdout")
        assert done.stdout.split() == [b"nobody"]


def test_a_bad_address_in_allow_is_refused(site):
    site.chiod.config["allow"] = [{"concentrator": "*", "connect": ["10.0.0.*:80"]}]
    done = site.chiod.run("-n")
    assert done.returncode == 1 and 'connect: "10.0.0.*:80": a host name has only' in done.stderr
