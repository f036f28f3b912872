"""Half duplex, restricted alphabets, far paths, and saying why a link is down."""

import os
import subprocess

import pytest

from harness import PIPE, PROMPT, SHELL, Terminal, all_bytes, assert_same, background, wait_until
from harness.data import assert_works
from harness.linkdump import data, linkdump

BAUD = 230400
HALF = {"half_duplex": True}
LINES = {
    "half": (HALF, {"duplex": "half"}),
    "bus": ({**HALF, "hears_itself": True}, {"duplex": "half", "alphabet": "7bit"}),
    "key-up": ({**HALF, "key_up": 20, "key_up_discards": True}, {"duplex": "half"}),
    "no-xon": ({"swallow_xon": True}, {"alphabet": "no-xon", "flow": "xonxoff"}),
    "7bit": ({"swallow_xon": True, "seven_bits": True}, {"alphabet": "7bit"}),
    "slow-air": ({"air_baud": 38400, "buffer": 512, "packet": 64, "packet_loss": 0.02}, {}),
}


def configure(site, kind, **link):
    return site.configure(via="serial", linesim={"baud": BAUD, "delay": 5, **kind}, **link)


@pytest.mark.parametrize("line", LINES)
def test_every_byte_crosses_and_the_recording_can_be_read(site, rng, line):
    kind, link = LINES[line]
    configure(site, kind, **link)
    recording = site.dccd.config["link"]["record"] = site.folder / "wire.rec"
    terminal, program = site.start().call("tty0", PIPE)
    typed, printed = all_bytes(rng, 3000), all_bytes(rng, 3000)
    terminal.send(typed)
    program.send(printed)
    assert_same(terminal.read(len(printed)), printed)
    assert_same(program.receive(len(typed)), typed)
    site.dccd.stop()
    dump, _ = linkdump("-l", "ports", recording)
    assert_same(data(dump, "host", "tty0"), printed)
    assert_same(data(dump, "dcc", "tty0"), typed)


def test_a_bus_that_hears_itself_counts_no_errors(site):
    configure(site, {"hears_itself": True}, duplex="half")
    assert_works(*site.start().call("tty0", PIPE))
    assert site.link()["errors"] == "0"


@pytest.mark.slow
def test_a_half_duplex_line_carries_a_call_without_the_setting_which_is_suggested(site):
    site.start(via="serial", linesim={"baud": 9600, "delay": 20, **HALF},
               lines=[{"match": "*", "command": SHELL}])
    terminal = site.terminal("tty0")
    terminal.expect(PROMPT.encode())
    terminal.send(b"od /dev/urandom\r")
    wait_until(lambda: 'duplex = "half"' in site.chiod.log() + site.dccd.log(), "the suggestion")


@pytest.mark.slow
def test_the_log_and_status_say_why_each_link_is_down(site):
    """The faults share one host, since each takes seconds to be judged."""
    faults = {
        "cable": ({"drops": 1}, {}, "nothing arrives"),
        "speed": ({"bursts": 1}, {}, "same speed"),
        "bits": ({"seven_bits": True}, {}, 'alphabet = "7bit"'),
        "xon": ({"swallow_xon": True}, {}, 'alphabet = "no-xon"'),
        "duplex": ({}, {"duplex": "half"}, "settings differ"),
        "alphabet": ({}, {"alphabet": "no-xon"}, "settings differ"),
        "echo": ({}, None, "getty or shell"),
        "shell": ({}, None, "getty or shell"),
    }
    for name, (kind, own, _) in faults.items():
        dccd = site.add_concentrator(name, via="serial", linesim={"baud": BAUD, **kind})
        if own is not None:
            dccd.config["link"].update(own)
            dccd.start()
    for name in "echo", "shell":
        far_end = site.own(Terminal(os.open(site.folder / f"{name}.dcc", os.O_RDWR | os.O_NOCTTY)))
        os.set_blocking(far_end.fd, True)
        subprocess.run(["stty", "sane"], stdin=far_end.fd, check=True)
    # This reads and echoes as bash does at its prompt, but runs nothing.
    shell = subprocess.Popen(["setsid", "--ctty", "bash", "--norc", "-c",
                              "trap : INT QUIT TSTP; while :; do read -erp '$ '; done"],
                             stdin=far_end.fd, stdout=far_end.fd, stderr=far_end.fd)
    try:
        site.chiod.start()
        for name, (_, own, words) in faults.items():
            site.chiod.wait_log(f"{name}.host: .*{words}")
            if own is not None:
                site.dccds[name].wait_log(words)
    finally:
        shell.kill()
        shell.wait()
    status = site.chioctl("status").stdout
    for name, (_, _, words) in faults.items():
        assert any(f"{name}.host: " in row and words in row for row in status.splitlines()), status
    assert " up" not in status and ": up" not in site.chiod.log()


def test_status_says_why_a_device_is_not_open(site):
    configure(site, {}, rs485=True)
    site.chiod.start().wait_log("no RS-485 mode")
    assert "no RS-485 mode" in site.chioctl("status").stdout


def test_one_write_crosses_a_far_path_in_one_piece(site):
    terminal, program = site.start(linesim={"baud": 10_000_000, "delay": 100}).call("tty0", PIPE)

    def measured():
        """On a busy machine the first probe finds too low a rate, which traffic corrects."""
        if int(site.link()["rate"]) > 20_000:
            return True
        program.send(b"." * 3000)
        terminal.read(3000)

    wait_until(measured, "the path to be measured")
    assert_works(terminal, program)
    program.write(b"x" * 250)
    terminal.read(1)
    assert terminal.seen.count(b"x") == 250


def test_a_bulk_transfer_gets_more_credit_than_its_buffer_on_a_far_path(site, rng):
    terminal, program = site.start(linesim={"delay": 100}).call("tty0", PIPE)
    bulk = all_bytes(rng, 3_000_000)
    reading = background(terminal.read, len(bulk))
    sending = background(program.send, bulk)
    ahead = []

    def sample():
        ahead.append(int(site.link()["bytes_out"]) - len(terminal.seen))
        return reading.done()

    wait_until(sample, "the transfer")
    sending.result()
    assert_same(reading.result(), bulk)
    assert 150_000 < max(ahead) < 1_200_000
