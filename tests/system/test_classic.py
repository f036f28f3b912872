"""The classic profile in the real daemons, and the page that compares it with the paper."""

import subprocess
import time

import pytest
from harness import BUILD, PIPE, SOURCE

INIT = b"\030"
OTHER = {"classic": "adaptive", "adaptive": "classic"}


def assert_both_name_both_profiles(site):
    for daemon in site.daemons():
        daemon.wait_log("classic.*adaptive|adaptive.*classic")


@pytest.mark.parametrize("via", ["tls", "tcp", "serial"])
@pytest.mark.parametrize("at_dcc", OTHER)
def test_a_profile_mismatch_is_reported_at_both_ends(site, via, at_dcc):
    site.configure(via=via, profile=at_dcc, baud=115200)
    site.chiod.config["links"][0]["profile"] = OTHER[at_dcc]
    site.chiod.start()
    site.dccd.start()
    assert_both_name_both_profiles(site)


@pytest.mark.parametrize("changed", ["chiod", "dccd"])
@pytest.mark.parametrize("before", OTHER)
@pytest.mark.slow
def test_a_mismatch_is_reported_when_one_end_still_holds_a_session(site, changed, before):
    site.start(via="serial", profile=before, baud=115200)
    daemon = getattr(site, changed)
    daemon.kill()
    link = daemon.config["link"] if changed == "dccd" else daemon.config["links"][0]
    link["profile"] = OTHER[before]
    daemon.start()
    assert_both_name_both_profiles(site)


def test_three_inits_reset_a_live_dcc_and_two_do_not(site):
    site.start(via="serial", profile="classic", baud=115200)
    device = site.dccd.config["link"]["device"]
    terminal, program = site.call("tty0", PIPE)

    site.wire.inject(device, INIT * 2)
    program.send(b"same call")
    assert terminal.expect(b"same call") == b"same call"

    site.wire.inject(device, INIT * 3)
    site.dccd.wait_log("the host has initialised the link")
    terminal.expect(b"this is a new call")
    assert program.receive_until("eof") == b""
    program.wait_event("attach")
    terminal.send(b"x")
    assert program.receive(1) == b"x"


def test_ports_are_paced_at_their_cps(site):
    """A loaded machine can only slow them, so they are counted against each other."""
    speeds = {"asr33": 10, "ibm2741": 14.8, "tn300": 30}
    site.start(profile="classic", baud=4800,
               ports=[{"name": name, "cps": cps} for name, cps in speeds.items()])
    calls = {name: site.call(name, PIPE) for name in speeds}
    began = time.monotonic()
    for _, program in calls.values():
        program.send(b"x" * 2000)
    calls["tn300"][0].read(120)
    for terminal, _ in calls.values():
        terminal.drain()
    elapsed = time.monotonic() - began
    seconds_printed = [len(calls[name][0].seen) / cps for name, cps in speeds.items()]
    assert max(seconds_printed) < elapsed + 0.5
    assert min(seconds_printed) > max(seconds_printed) * 0.6


@pytest.mark.slow
def test_the_fidelity_page_has_the_table_that_is_measured():
    table = subprocess.run([BUILD / "tests/sim/fidelity-table"], capture_output=True, check=True,
                           timeout=600).stdout
    assert table and b"\n\n" + table + b"\n" in (SOURCE / "docs/fidelity.md").read_bytes()
