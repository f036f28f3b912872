"""A concentrator is run from the host, and the listings tell the truth about it."""

import json
import re

import pytest

from harness import PIPE, PROMPT, SHELL, Refused, background, wait_until
from harness.data import assert_works
from harness.device import Device
from harness.mock import Mock


def output(site, *words):
    result = site.chioctl(*words)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def ports(site, what="lab"):
    return {row["port"]: row for row in json.loads(output(site, "ports", "--json", what))}


def test_the_port_table_has_each_port_and_its_counters(site, profile):
    site.start(ports=[{"name": "tty", "count": 2}, {"name": "1974", "cps": 7.5},
                      {"name": "router", "device": site.folder / "none", "parity": "even"}])
    assert_works(*site.call("tty1", PIPE))
    table = ports(site)
    assert list(table) == ["tty0", "tty1", "1974", "router"]
    assert [table["tty1"][key] for key in ("calls", "bytes_in", "bytes_out")] == [1, 2, 4]
    assert [row["call"] for row in table.values()] == [False, True, False, False]
    assert table["1974"]["cps"] == 7.5
    assert {"kind": "device", "present": False, "parity": "even"}.items() <= table["router"].items()
    assert ports(site, "lab/tty1") == {"tty1": table["tty1"]}
    titles, *rows = [row.split() for row in output(site, "ports", "lab").splitlines()]
    assert [dict(zip(titles, row))["BAUD"] for row in rows] == ["-", "-", "-", "9600"]


def test_many_dumps_of_a_large_table_leave_the_link_alone(site):
    missing = [{"name": f"{n:032}", "device": f"missing/{n}"} for n in range(1000)]
    site.start(ports=[{"name": "tty0"}, *missing])
    call = site.call("tty0", PIPE)
    clients = [site.client() for _ in range(8)]  # their rows come to twice what may pile up
    for client in clients:
        client.send_request("dcc lab dump")
    assert len(ports(site)) == 1001
    assert_works(*call)
    assert "hangup" not in call[1].events


def test_a_new_speed_takes_effect_in_mid_call(site):
    site.start(ports=[{"name": "slow", "cps": 0.1}])
    terminal, program = site.call("slow", PIPE)
    program.send(b"x" * 2000)
    terminal.read(1)
    output(site, "set", "lab/slow", "cps=0")
    assert terminal.read(1999) == b"x" * 1999


def test_a_port_is_hung_up_disabled_and_enabled_alone(site):
    site.start(lines=[{"match": "lab/tty0", "command": SHELL}])
    other = site.call("tty1", PIPE)
    for order in "hangup", "disable":
        terminal = site.terminal("tty0")
        terminal.expect(PROMPT.encode())
        output(site, order, "lab/tty0")
        terminal.wait_for_hangup()
        site.wait_line("tty0", call="no", pid="0")
    site.dccd.reload()
    assert not site.path("tty0").is_symlink() and not ports(site)["tty0"]["enabled"]
    output(site, "enable", "lab/tty0")
    site.terminal("tty0").expect(PROMPT.encode())
    assert_works(*other)
    assert "hangup" not in other[1].events


@pytest.mark.parametrize("via", ["tls", "serial"])
def test_a_reset_undoes_the_hosts_changes_and_begins_each_call_again(site, profile, via):
    site.start(via=via)
    terminal, program = site.call("tty0", PIPE)
    assert_works(terminal, program)
    output(site, "set", "lab/tty1", "cps=10")
    output(site, "disable", "lab/tty2")
    output(site, "reset", "lab")
    assert program.receive_until("eof") == b""
    program.wait_event("attach")
    terminal.expect(b"new call]\r\n")
    assert_works(terminal, program)
    site.wait_link()
    assert [(row["cps"], row["enabled"]) for row in ports(site).values()] == [(0, True)] * 4


def test_a_wrong_order_says_why_and_changes_nothing(site):
    spare = site.own(Device(site.folder / "spare"))
    site.start(ports=[{"name": "tty0"}, {"name": "dev", "device": site.folder / "none"}])
    before = ports(site)
    for words, status, cause in [
        (["ports", "annex"], 6, "no concentrator annex"),
        (["hangup", "lab/tty9"], 6, "no such port"),
        (["enable", f"lab/{spare.path}"], 6, "no such port"),
        (["hangup", "lab"], 2, "needs a line"),
        (["reset", "lab/tty0"], 2, "whole concentrator"),
        (["set", "lab/dev", "baud=300\nreset"], 2, "one word"),
        (["set", "lab/dev", f"device={spare.path}"], 1, "the settings are"),
        (["set", "lab/dev", "baud=300", "bits=9"], 1, "5 to 8"),
        (["set", "lab/dev", "cps=1e99"], 1, "out of range"),
        (["set", "lab/dev", "dtr=maybe"], 1, "on or off"),
        (["set", "lab/tty0", "baud=300"], 1, "a PTY has no format"),
        (["break", "lab/tty0"], 1, "a PTY has no BREAK"),
        (["break", "lab/dev"], 1, "no call"),
    ]:
        result = site.chioctl(*words)
        assert (result.returncode, cause in result.stderr) == (status, True), (words, result)
    client = site.client()
    for order in "reset tty0", "disable tty0 now", "set tty0", "disable", "open /dev/null":
        client.request(f"dcc lab {order}")
        assert client.wait_event("dcc").startswith("dcc failed ")
    assert ports(site) == before


def test_a_concentrators_answer_is_escaped(site):
    mock = site.own(Mock(site.folder / "mock"))
    row = b"ok\nevent dcc row port=%1B[2J%0A%22%FF modem=%07\nevent dcc done\n"
    mock.replies["dcc"] = [row, row, b"ok\nevent dcc failed %1B[2J \033[2J\n"]
    site.socket = mock.path
    assert output(site, "ports", "lab").splitlines()[1].split()[0] == r'\x1b[2J\x0a"\xff'
    assert list(ports(site)) == ['\033[2J\n"\ufffd']
    assert site.chioctl("reset", "lab").stderr == "chioctl: %1B[2J ?[2J\n"


def test_an_order_fails_when_its_concentrator_goes_and_only_so_many_wait(site):
    site.start(relay=True)
    site.wire.black_hole()
    assert site.chioctl("-t", "1", "ports", "lab").returncode == 4
    clients = [site.client() for _ in range(63)]
    for client in clients:
        client.request("dcc lab dump")
    with pytest.raises(Refused, match="limit"):
        site.client().request("dcc lab dump")
    site.dccd.kill()
    site.wire.restore()
    site.dccd.start()
    for client in clients:
        assert client.wait_event("dcc") == "dcc failed the concentrator has gone"


def test_the_listings_measure_a_noisy_line(site, profile, rng):
    site.start(via="serial", linesim={"baud": 230400, "delay": 20, "bit_errors": 1e-4},
               fec=False)  # so that blocks are sure to be sent again
    terminal, program = site.call("tty0", PIPE)
    data = rng.randbytes(15_000)

    def first_sample(field):
        return wait_until(lambda: int(site.link()[field]), f"a sample of {field}")

    # A sample lasts for a second, and the two directions need not be busy in the same one.
    samples = [background(first_sample, field) for field in ("goodput_in", "goodput_out")]
    terminal.send(data)
    program.send(data)
    received = background(terminal.read, len(data))
    assert program.receive(len(data)) == data and received.result() == data
    assert all(sample.result() < 2 * 23040 for sample in samples)
    assert int(site.link()["rtt_us"]) >= 40_000

    top = json.loads(output(site, "top", "--json", "--count", "1"))
    [link], line = top["links"], top["lines"][0]
    assert link["errors"] > 0 and link["retransmissions"] > 0
    assert link["wire_in"] > link["bytes_in"] >= len(data) <= link["bytes_out"] < link["wire_out"]
    assert (line["line"], line["owner"], line["bytes_in"]) == ("lab/tty0", "socket", len(data))
    metrics = dict(re.findall(r"(?m)^bccterm_(\S+) (\S+)$", output(site, "metrics")))
    assert int(metrics['link_errors_total{link="lab"}']) >= link["errors"]
    assert metrics['line_sent_bytes_total{line="lab/tty0"}'] == str(len(data))
