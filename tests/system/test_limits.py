"""Each limit can be reached, and one more gets a refusal that names it.

Other limits are tested with their subjects: a file's size and nesting and the number of ports in
test_config.py, requests and a line's buffers in test_socket.py, orders in test_control.py,
descriptors and PTYs in test_access.py, handshakes in tests/unit/test_listener.c, and one
concentrator's share in tests/fuzz/test_bad_dcc.c.
"""

import os
import resource
import socket
import time

import pytest

from harness import PIPE, TIMEOUT, Refused, Terminal, background, wait_until
from harness.data import assert_works

CLIENTS_MAX = 16384
CONCENTRATORS_MAX = 1024
LINES_MAX = 100_000
PAYLOAD_MAX = 1 << 20
BUFFERED_MAX = 1 << 30
LOG_BURST, LOG_PERIOD = 20, 10

large = pytest.mark.skipif("BCCTERM_RUNS" not in os.environ,
                           reason="takes a gigabyte or many seconds; set BCCTERM_RUNS")


def command_line(**settings):
    return {"lines": [{"match": "a/b", "command": ["true"], **settings}]}


LISTS = {
    "links": (256, lambda n: {"links": [{"device": f"/dev/absent{i}"} for i in range(n)]}),
    "lines": (16384, lambda n: {"lines": [{"match": f"a/{i}"} for i in range(n)]}),
    "command": (1024, lambda n: command_line(command=["true"] * n)),
    "env": (1024, lambda n: command_line(env=["A=b"] * n)),
    "watchers": (1024, lambda n: command_line(watchers=["0"] * n)),
    "operators": (1024, lambda n: {"operators": ["0"] * n}),
    "connect": (16, lambda n: {"name": "lab", "link": {
        "connect": [f"127.0.0.1:{i + 1}" for i in range(n)], "insecure": True}}),
}


@pytest.mark.parametrize("setting", LISTS)
def test_a_list_in_a_file_may_be_just_so_long(site, setting):
    limit, config = LISTS[setting]
    daemon = site.configure().dccd if setting == "connect" else site.chiod
    daemon.config = config(limit)
    assert daemon.run("-n").returncode == 0
    daemon.config = config(limit + 1)
    result = daemon.run("-n")
    assert result.returncode == 1
    assert f"{setting}: more entries than the limit of {limit}" in result.stderr


def test_a_refusal_on_the_socket_gives_the_limit(site):
    site.chiod.start()
    program = site.client("lab/tty0")
    program.set(f"input-buffer={PAYLOAD_MAX}")
    for request, payload, limit in [
            ("x" * 1025, None, 1024),
            ("dcc lab " + "x" * 255, None, 254),
            (f"write {PAYLOAD_MAX + 1}", bytes(PAYLOAD_MAX + 1), PAYLOAD_MAX),
            (f"set input-buffer={PAYLOAD_MAX + 1}", None, PAYLOAD_MAX)]:
        with pytest.raises(Refused, match=rf"\b{limit}\b"):
            program.request(request, payload)
    assert program.write(bytes(PAYLOAD_MAX)) == "ok full"


def test_the_log_says_why_a_spectator_that_does_not_read_is_dropped(site):
    site.start(lines=[{"match": "lab/tty0", "command": ["yes"]}])
    site.client().request("watch lab/tty0")
    site.terminal("tty0").read(4 << 20)
    site.chiod.wait_log(f"process {os.getpid()} is dropped.* {1 << 20} bytes .*limit")
    site.wait_line("tty0", watchers="0")


@pytest.fixture
def many_descriptors():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    if limits[1] < (CLIENTS_MAX + 100) * 16 // 15:  # clients leave a sixteenth
        pytest.skip(f"a process may have only {limits[1]} descriptors")
    resource.setrlimit(resource.RLIMIT_NOFILE, (limits[1], limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_one_client_too_many_is_told_so_and_the_rest_go_on(many_descriptors, site):
    site.chiod.start()
    clients = [site.client() for _ in range(CLIENTS_MAX)]
    assert site.client().reply()[0] == f"error limit chiod takes no more than {CLIENTS_MAX} clients"
    site.chiod.wait_log(f"turned away.* {CLIENTS_MAX}.*limit")
    assert clients[0].status() == clients[-1].status() == []

    descriptors = site.chiod.descriptors()
    clients[0].close()
    wait_until(lambda: site.chiod.descriptors() < descriptors, "the client to be missed")
    assert site.client().status() == []


def test_callers_that_only_greet_never_use_up_the_concentrators(site):
    site.configure(via="tcp").chiod.start()
    for n in range(CONCENTRATORS_MAX + 10):
        with socket.create_connection(site.listening["tcp"], TIMEOUT) as caller:
            caller.sendall(b"BCCTERM 1 adaptive n%d 0123456789abcdef\n" % n)
            assert caller.recv(14) == b"BCCTERM 1 yes\n"
    site.dccd.start()
    site.wait_link()
    assert_works(*site.call("tty0", PIPE))
    assert len(site.client().status()) == CONCENTRATORS_MAX


@large
def test_a_concentrator_that_has_gone_gives_up_its_place_unless_it_has_calls(site):
    def die_in_a_call():
        with Terminal.open(site.dccd.pty_dir / "it"):
            site.wait_status(calls="1")
            site.dccd.kill()

    site.configure(via="tcp", ports=[{"name": "it"}]).chiod.start()
    for n in range(CONCENTRATORS_MAX):
        mark = site.chiod.mark()
        site.dccd.config["name"] = f"n{n}"
        site.dccd.start()
        site.wait_status(state="up")
        if n == 5:
            site.dccd.kill()  # with no goodbye, so that the host keeps its session
        else:
            die_in_a_call()
    site.dccd.config["name"] = "newcomer"
    site.dccd.start()
    die_in_a_call()
    assert not site.link("n5") and site.link("n0")["calls"] == "1"
    site.dccd.config["name"] = "lab"
    site.dccd.start()
    site.dccd.wait_log(f"{CONCENTRATORS_MAX} concentrators, which is the limit")
    site.chiod.wait_log(f"refused lab.*{CONCENTRATORS_MAX} concentrators", since=mark)


def leave_output(client, count, payload):
    """Writes to so many lines of an absent concentrator, and returns the errors."""
    def send():
        for n in range(count):
            client.send_request(f"open absent/{n}\nwrite {len(payload)}", payload + b"\nclose")

    sending = background(send)
    replies = [client.reply()[0] for _ in range(3 * count)]
    sending.result(TIMEOUT)
    return [reply for reply in replies if not reply.startswith("ok")]


@large
def test_one_line_too_many_is_refused_until_another_goes(site):
    site.chiod.start()
    client = site.client()
    assert leave_output(client, LINES_MAX, b"x") == []
    with pytest.raises(Refused, match=f"limit .* {LINES_MAX} lines"):
        client.open("absent/more")
    for request in ["open absent/0", "flush output", "close"]:
        client.request(request)
    wait_until(lambda: not client.lines("absent/0"), "the line to be forgotten")
    client.open("absent/more")


@large
def test_writes_are_refused_while_a_gigabyte_is_buffered(site):
    site.chiod.start()
    client, count = site.client(), BUFFERED_MAX // PAYLOAD_MAX
    errors = leave_output(client, count, bytes(PAYLOAD_MAX))
    assert set(errors) == {f"error limit chiod buffers no more than {BUFFERED_MAX} bytes in all"}
    assert len(errors) < count / 50
    for request in ["open absent/0", "flush output"]:
        client.request(request)
    assert client.write(b"x") == "ok"


def test_a_peer_that_comes_and_goes_cannot_fill_the_log(site):
    began, visits = time.monotonic(), LOG_BURST + 5
    site.configure(via="tcp", ports=[]).chiod.start()
    for _ in range(visits):
        site.dccd.start()
        site.wait_status(state="up")
        site.dccd.stop()
        site.wait_link("down")
    periods = (time.monotonic() - began + 1) // LOG_PERIOD + 1
    for message in [": up: ", "is here", "calls are over"]:
        assert LOG_BURST <= site.chiod.log().count(message) <= LOG_BURST * periods, message
