"""contrib/demo, with a terminal and without."""

import os
import re
import signal
import subprocess

import psutil
import pytest

from harness import BUILD, PROMPT, SOURCE, TIMEOUT, Display, wait_until

DEMO = [SOURCE / "contrib/demo", "--build", BUILD]


def leftovers(folder):
    """The files in the demo's TMPDIR, and the processes whose arguments mention it."""
    commands = (" ".join(p.info["cmdline"] or []) for p in psutil.process_iter(["cmdline"]))
    return [*folder.iterdir(), *(command for command in commands if str(folder) in command)]


def play(scratch, *args):
    return subprocess.run([*DEMO, *args], env={**os.environ, "TMPDIR": scratch}, text=True,
                          stdin=subprocess.DEVNULL, capture_output=True, timeout=3 * TIMEOUT)


@pytest.fixture
def demo(scratch):
    """The demo on a terminal, at its first prompt. It must leave nothing behind."""
    display = Display(DEMO, {"TMPDIR": scratch})
    try:
        display.wait_for(PROMPT)
        yield display
        wait_until(lambda: not leftovers(scratch), lambda: f"{leftovers(scratch)} to go")
    finally:
        display.terminal.close()
        display.process.wait(TIMEOUT)


@pytest.mark.parametrize("args, link", [
    ([], "TLS"),
    (["satellite"], "115200 baud, 300 ms"),
    (["--baud=38400", "radio"], "38400 baud, 50 ms each way, bit error rate 5e-4"),
    (["half"], "9600 baud.*half duplex"),
    (["1974"], "4800 baud.*classic"),
], ids=lambda value: value[-1] if value and isinstance(value, list) else "")
def test_with_no_terminal_it_plays_a_call_and_cleans_up(scratch, args, link):
    result = play(scratch, *args)
    assert (result.returncode, result.stderr) == (0, "")
    assert re.search(link, result.stdout)
    assert "\n6 times 7 is 42\n" in result.stdout
    assert re.search(r"^demo +up ", result.stdout, re.MULTILINE)
    wait_until(lambda: not leftovers(scratch), lambda: f"{leftovers(scratch)} to go")


@pytest.mark.parametrize("args, cause", [
    (["--baud", "fast"], "--baud needs a speed"),
    (["--delay"], "--delay needs a number"),
    (["--errors", "2"], "from 0 to 1"),
    (["1984"], "'1984'"),
])
def test_a_wrong_argument_is_named(scratch, args, cause):
    result = play(scratch, *args)
    assert result.returncode == 1
    assert cause in result.stderr
    assert leftovers(scratch) == []


def test_on_a_terminal_it_gives_two_shells_and_says_how_to_leave(demo):
    assert "Ctrl-A q" in demo.text() and "UNIX-CONNECT:" in demo.text()
    demo.type("here=first; echo $here-shell\r")
    demo.wait_for("first-shell")
    demo.type("\x01n")
    demo.type("echo ${here-second}-shell\r")
    demo.wait_for("second-shell")
    demo.type("\x01q")
    assert demo.wait() == 0


@pytest.mark.parametrize("key", ["z", "\x1a"], ids=["z", "ctrl-z"])
def test_screens_suspend_key_does_not_hang_the_terminal(demo, key):
    demo.type(f"\x01{key}echo still-$((6 * 7))\r")
    demo.wait_for("still-42")
    demo.type("\x01q")
    assert demo.wait() == 0


def test_detaching_from_screen_ends_it(demo):
    demo.type("\x01d")
    assert demo.wait() == 0


def test_it_cleans_up_when_its_terminal_goes(demo):
    os.killpg(demo.process.pid, signal.SIGHUP)
    demo.wait()
