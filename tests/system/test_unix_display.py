"""Predicted echo on a display: what shows at once, what doesn't, and what is left in the end."""

import os
import random
import time
from contextlib import suppress

import pytest

from harness import CHIOCTL, RAW_CAT, assert_same, wait_until
from harness.twins import Twins
from harness.workloads import ENTER, ERASE, FOREIGN, LEFT, RIGHT, WORDS, WORKLOADS, keys_for

# Programs that keep a combining mark on its letter. The others print its number or drop it.
COMBINING = ["bash", "bash inside tmux", "vim"]


def start(site, workload, **options):
    twins = Twins(site, workload.command(), prompt=None, files=workload.files, term="xterm",
                  **options)
    twins.agree(workload.ready)
    twins.send(workload.opening)
    return twins


def type_line(twins, keys, pause):
    """Waits for a word that ends the line, since the typing may leave no other trace."""
    twins.type([*keys, *" end"], pause)
    twins.agree(lambda: twins.bare.row().endswith(" end"))


def next_line(twins):
    def ready():
        return twins.bare.row().split("│")[-1].lstrip("~") in ("", "> ", ">>> ")

    twins.send(ENTER)
    twins.agree(ready)


@pytest.mark.parametrize("name", WORKLOADS)
@pytest.mark.parametrize("run", range(int(os.environ.get("BCCTERM_RUNS", 1))))
def test_random_typing_is_predicted_and_leaves_the_screen_of_a_bare_pty(site, seed, name, run):
    rng, workload = random.Random(seed + run), WORKLOADS[name]
    twins = start(site, workload, delay=rng.choice([15, 30]))
    words = WORDS[:8] + FOREIGN[:None if name in COMBINING else -1]
    for _ in range(3):
        twins.type("# " if name == "Python" else "true ")
        keys = keys_for(rng, " ".join(rng.sample(words, 2)), workload.arrows)
        at = rng.randrange(len(keys))
        if workload.arrows:
            keys[at:at] = ["日", "é", LEFT, LEFT, "o", RIGHT, ERASE, RIGHT]
        type_line(twins, keys, rng.choice([0.002, 0.02]))
        next_line(twins)
    twins.type("true")
    twins.gain_echo()
    with twins.line_dead():
        twins.far.terminal.send(f"bx{ERASE}c".encode())
        wait_until(lambda: twins.far.row().endswith("abc"), twins.far.text)


@pytest.mark.parametrize("name, setting", [("bash inside tmux", "on"), ("vim", "on"),
                                           ("Python", "on"), ("bash", "cautious")])
def test_the_first_keys_of_a_line_are_predicted_unless_cautious(site, name, setting):
    def enter_a_line():
        twins.type("# " if name == "Python" else "true ")
        twins.gain_echo()
        next_line(twins)

    def predicted():
        """A key whose echo is late, as on a busy machine, rightly costs the next prompt's trust."""
        enter_a_line()
        with suppress(TimeoutError):
            return wait_until(twins.predicting, "predictions", 3)

    twins = start(site, WORKLOADS[name], local_echo=setting)
    enter_a_line()
    if setting == "on":
        wait_until(predicted, "predictions at the next prompt")
    else:
        enter_a_line()
        time.sleep(0.1)  # for the output to settle
        assert not twins.predicting()


def test_vims_commands_are_not_drawn_as_text(site):
    twins = start(site, WORKLOADS["vim"])
    twins.type("a line of text")
    twins.gain_echo()
    twins.type(["\x1b", "0"], 0.1)
    twins.agree(lambda: twins.bare.row() == "")
    twins.type("llwhj")
    twins.agree(lambda: twins.bare.row() == "a line")
    assert not twins.predicting()


def test_nothing_is_predicted_on_a_fast_link(site):
    site.start(via="tcp", relay=True, lines=[{"match": "*", "command": ["cat"]}])
    terminal = site.terminal("tty0")

    def answered_by_the_host():  # a busy machine can make the first round trips slow
        terminal.send(b"a\r")
        terminal.expect(b"a\r\na\r\n")
        time.sleep(0.02)
        return site.line("tty0")["echo"] == "cpu"

    wait_until(answered_by_the_host, "the link to prove fast")
    site.wire.black_hole()
    terminal.send(b"b")
    assert terminal.drain(0.2) == b""
    site.wire.restore()
    terminal.expect(b"b")


# It sends back the first letters as they are, and then starts to change them.
TURNCOAT = ["sh", "-c", "stty raw -echo -iexten; printf READY; dd bs=1 count=12 2>/dev/null; "
                        "exec stdbuf -o0 tr a-z A-Z"]


@pytest.mark.parametrize("command", [RAW_CAT, TURNCOAT], ids=["cat", "turncoat"])
def test_binary_data_gains_no_byte_even_if_it_is_echoed_key_by_key(site, rng, command):
    site.start(via="tcp", linesim={"delay": 20}, lines=[{"match": "*", "command": command}])
    terminal = site.terminal("tty0")
    terminal.expect(b"READY")
    keys = [bytes([byte]) for byte in b"abcdefghijklmnop\x7f\b\rab" + rng.randbytes(40)]
    keys[18:18] = [LEFT.encode(), "é".encode(), LEFT.encode()]
    for key in keys:
        terminal.send(key)
        time.sleep(0.015)
    sent = b"".join(keys)
    wanted = sent if command is RAW_CAT else sent[:12] + sent[12:].upper()
    assert_same(terminal.read(len(sent)) + terminal.drain(0.1), wanted)


@pytest.mark.parametrize("flags", [[], ["--no-local-echo"]], ids=["default", "off"])
def test_attach_predicts_for_a_console_unless_told_not_to(site, flags):
    site.start(via="serial", linesim={"delay": 25})
    display = site.display([CHIOCTL, "attach", *flags, "lab/tty0"])
    display.wait_for("leaves]")
    site.display(["sh", "-c", 'cd "$1" && exec socat OPEN:"$0" '
                  "'EXEC:bash --norc,pty,setsid,ctty,stderr'", site.path("tty0"), site.folder],
                 {"PS1": "router> ", "HISTFILE": ""})
    display.wait_for("router> ")
    display.type("t")
    display.wait_for("router> t")
    site.wire.black_hole()
    display.type(f"ruw{ERASE}e")
    if flags:
        assert display.terminal.drain(0.2) == b""
    else:
        display.terminal.expect(b"ru")
    site.wire.restore()
    display.type("\r")
    display.wait_for("router> ", 2)
    display.type("read -rsp 'router''> ' s; echo ${#s} keys\r")
    wait_until(lambda: display.lines()[-1] == "router>" and "read" in display.text(), display.text)
    for key in "QZWY\r":
        display.type(key)
        time.sleep(0.04)
    display.wait_for("4 keys")
    assert not set(b"QZWY") & set(display.terminal.seen)
    display.type("\x1d")
    assert display.wait() == 0
