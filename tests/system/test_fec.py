"""Forward error correction between real daemons."""

import re

import pytest

from harness import PIPE, all_bytes, assert_same
from harness.linkdump import data, linkdump

LINE = {"baud": 230400, "delay": 5}


def exchange(site, rng):
    terminal, program = site.start().call("tty0", PIPE)
    typed, printed = all_bytes(rng, 6000), all_bytes(rng, 6000)
    terminal.send(typed)
    program.send(printed)
    assert_same(terminal.read(len(printed)), printed)
    assert_same(program.receive(len(typed)), typed)
    return typed, printed


@pytest.mark.parametrize("noise, link", [
    ({"bit_errors": 1e-2}, {}),
    ({"bit_errors": 2e-3, "uart": True}, {"alphabet": "7bit"}),
], ids=["flips", "uart"])
def test_a_very_noisy_line_is_repaired_measured_and_recorded(site, rng, noise, link):
    site.configure(via="serial", linesim={**LINE, **noise}, **link)
    recording = site.dccd.config["link"]["record"] = site.folder / "wire.rec"
    typed, printed = exchange(site, rng)

    row = site.link()
    assert row["fec"] == "yes" and int(row["repaired"]) > 10
    assert 1 / 4 < float(row["bit_error_rate"]) / noise["bit_errors"] < 4
    assert re.search(r"BER\s+REPAIRED", site.chioctl("status").stdout)
    metrics = dict(re.findall(r"(?m)^bccterm_link_(\w+)\S* (\S+)$", site.chioctl("metrics").stdout))
    assert int(metrics["repaired_bytes_total"]) >= int(row["repaired"])
    assert float(metrics["bit_error_ratio"]) > 0

    site.dccd.stop()
    dump, _ = linkdump(recording)
    assert_same(data(dump, "host", "tty0"), printed)
    assert_same(data(dump, "dcc", "tty0"), typed)
    assert re.search(r"repaired \d+ bytes", dump) and "NOISE" in dump


def test_one_end_can_turn_it_off(site, rng):
    site.configure(via="serial", linesim={**LINE, "bit_errors": 3e-4})
    site.dccd.config["link"]["fec"] = False
    exchange(site, rng)
    row = site.link()
    assert (row["fec"], row["repaired"]) == ("no", "0") and int(row["errors"]) > 0
