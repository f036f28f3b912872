"""bccterm on a terminal: its size and modes, the escape key, and the notice of a quiet link."""

import os
import signal
import termios
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from harness import PROMPT, RAW_CAT, all_bytes, assert_same, background, wait_until
from harness.linesim import Linesim
from harness.remote import BCCTERM, VIA

ESCAPE = "\x1d"
FULL_SCREEN = r"printf '\033[?1049h\033[?1000;1006h\033[?25lREADY'; exec sleep 100"
UNDONE = [b"\033[?1049l", b"\033[?1000l", b"\033[?1006l", b"\033[?25h"]


def modes(display):
    return termios.tcgetattr(display.terminal.fd)


def at_shell(remote, *args):
    """Types a bccterm command at a local shell. Returns the display and the modes before it."""
    display = remote.terminal(["sh", "-i"], env={"ENV": "", "PS1": "local$ ",
                                                 "FAR": VIA[1], "SCRIPT": FULL_SCREEN})
    display.wait_for("local$ ")
    before = modes(display)
    display.type(f'{BCCTERM} --via "$FAR" {" ".join(args)}\r')
    return display, before


@contextmanager
def far_end_stopped(remote):
    far = remote.processes("chiod")
    for process in far:
        process.suspend()
    try:
        yield
    finally:
        for process in far:
            process.resume()


def front(remote, display):
    return next(p for p in remote.processes("bccterm") if p.ppid() == display.process.pid)


def test_the_login_shell_gets_the_size_its_changes_and_term(remote):
    display = remote.display(*VIA, rows=31, cols=97, env={"TERM": "screen.xterm-256color"})
    display.wait_for(PROMPT)
    display.type("echo $0 $TERM $(stty size); trap 'stty size; exit 5' WINCH; echo set.; read x\r")
    display.wait_for("-sh screen.xterm-256color 31 97")
    display.wait_for("set.", 2)
    termios.tcsetwinsize(display.terminal.fd, (20, 60))
    display.wait_for("20 60")
    assert display.wait() == 5


def test_bytes_pass_unchanged_and_nothing_is_added(remote, rng):
    terminal = remote.display("-e", "none", *VIA, "--", *RAW_CAT).terminal
    assert terminal.expect(b"READY") == b"READY"
    data = all_bytes(rng, 200_000)
    sending = background(terminal.send, data)
    assert_same(terminal.read(len(data)), data)
    sending.result()


def test_all_output_comes_before_the_exit(remote):
    display = remote.display(*VIA, "--", "sh", "-c", "seq 50000; exit 3")
    assert_same(display.terminal.wait_for_hangup(),
                b"".join(b"%d\r\n" % n for n in range(1, 50001)))
    assert display.wait() == 3


def test_redirected_output_comes_from_a_pty_too(remote):
    display, _ = at_shell(remote, f"-- tty >{remote.folder}/out; echo status $?.")
    display.wait_for("status 0.")
    assert (remote.folder / "out").read_text().startswith("/dev/pts/")


@pytest.mark.parametrize("how", ["exit", "quit", "SIGTERM", "SIGHUP", "hub", "chiod"])
def test_the_terminal_is_restored(remote, how):
    display, before = at_shell(remote, '-- sh -c "$SCRIPT"; echo status $?.')
    display.terminal.expect(b"READY")
    assert modes(display) != before
    process = front(remote, display)
    if how in ("exit", "quit"):
        display.type("\3" if how == "exit" else ESCAPE + ".")
    elif how == "hub":
        process.children()[0].kill()
    elif how != "chiod":
        process.send_signal(getattr(signal, how))
    if how in ("hub", "chiod"):
        for chiod in remote.processes("chiod"):
            with suppress(psutil.NoSuchProcess):  # one may end with the other
                chiod.terminate()
    status = {"exit": 130, "SIGTERM": 143, "SIGHUP": 129}.get(how, 255)
    shown = display.terminal.expect(b"status %d." % status)
    assert all(sequence in shown for sequence in UNDONE)
    assert modes(display) == before


@pytest.mark.parametrize("how", ["escape", "signal"])
def test_suspending_gives_the_terminal_back_until_fg(remote, how):
    display, before = at_shell(remote, '-- sh -c "$SCRIPT"')
    display.terminal.expect(b"READY")
    during = modes(display)
    if how == "escape":
        display.type(ESCAPE + "z")
    else:
        front(remote, display).send_signal(signal.SIGTSTP)
    shown = display.terminal.expect(b"local$ ")
    assert all(sequence in shown for sequence in UNDONE)
    assert modes(display) == before

    termios.tcsetwinsize(display.terminal.fd, (11, 55))
    display.type("fg\r")
    display.terminal.expect(b"\033[?1049h")
    display.terminal.expect(b"\033[?1006h")
    assert modes(display) == during
    far_tty = os.open(remote.processes("sleep")[0].terminal(), os.O_RDONLY | os.O_NOCTTY)
    wait_until(lambda: termios.tcgetwinsize(far_tty) == (11, 55), "the new size")
    os.close(far_tty)


def test_the_escape_key_gives_help_and_status_and_can_be_sent(remote):
    display = remote.display("-e", "^A", *VIA, "--", "sh", "-c", "stty raw -echo; echo GO; cat -v")
    display.wait_for("GO")
    display.type("<\1\1\1y\x1d>")
    display.wait_for("<^A^Ay^]>")
    display.type("\1?")
    display.wait_for("send Ctrl-A itself")
    display.type("\1s")
    display.wait_for("is up: round trip")


def test_break_interrupts_the_program(remote):
    display = remote.display(*VIA, "--", "sh", "-c", "echo GO; exec sleep 100")
    display.wait_for("GO")
    display.type(ESCAPE + "b")
    assert display.wait() == 128 + signal.SIGINT


def test_keys_are_echoed_without_the_far_end_of_a_long_link(remote):
    near, far = remote.folder / "near", remote.folder / "far"
    remote.own(Linesim({"delay": 40}, "pty", near, far))
    remote.chiod_on(far)
    display = remote.display(near, "--", "sh", "-c", "echo GO; exec cat >/dev/null")
    display.wait_for("GO")
    typed = []

    def echoed_while_stopped():
        # Local echo begins once the host has seen the program wait, which takes a moment.
        wait_until(lambda: display.text().count("x") == len(typed), display.text)
        typed.append("x")
        with far_end_stopped(remote):
            display.type("x")
            time.sleep(0.05)
            return display.text().count("x") == len(typed)

    wait_until(echoed_while_stopped, "local echo")


def while_quiet(remote, display, wait_for_notice):
    with far_end_stopped(remote):
        display.type("\r")
        wait_for_notice()


@pytest.mark.slow
def test_a_quiet_link_is_shown_below_the_cursor_and_leaves_no_trace(remote):
    display = remote.display(*VIA, "--", "sh", "-c", "stty -echo; seq 3; printf 'more? '; read x; "
                             "printf yes; exec sleep 100")
    display.wait_for("more? ")
    while_quiet(remote, display, lambda: display.wait_for("no answer from the far end since"))
    display.wait_for("more? yes")
    wait_until(lambda: display.lines() == ["1", "2", "3", "more? yes"], display.text)


@pytest.mark.slow
def test_a_full_screen_programs_quiet_link_is_shown_in_the_title(remote):
    display = remote.display(*VIA, "--", "sh", "-c", "stty -echo; " + FULL_SCREEN)
    display.wait_for("READY")

    def titled():
        return display.text() == "READY" and "no answer" in display.screen.title

    while_quiet(remote, display, lambda: wait_until(titled, display.text))
    wait_until(lambda: display.text() == "READY" and not display.screen.title, "the old title")
