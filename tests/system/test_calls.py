"""Real terminal programs on a port, with a shell behind it."""

import os
from pathlib import Path

import pytest
import serial

from harness import FASTEST_BAUD, PIPE, PROMPT, SHELL, TIMEOUT, wait_until_steady
from harness.board import paused
from harness.data import assert_works

SHELL_LINE = [{"match": "lab/tty0", "command": SHELL}]
CALLS = 20
# Still coming when the caller leaves. A shell's loop would start a process for each line.
CHATTER = "perl -le 'select($n, $n, $n, 0.01) while print q(stale)'\r"

each_link = pytest.mark.parametrize("via", ["tls", "serial"])


def first_command(display, n):
    """The whole screen is one prompt, one command, its answer and the next prompt."""
    display.wait_for(PROMPT)
    display.type(f"echo $(({n} + 1000))\r")
    display.wait_for(f"{n + 1000}")
    display.wait_for(PROMPT, count=2)
    assert display.lines() == [f"{PROMPT}echo $(({n} + 1000))", f"{n + 1000}", PROMPT.strip()]


@each_link
@pytest.mark.parametrize("program", ["screen", "picocom"])
def test_each_caller_gets_one_prompt_and_nothing_of_the_last(site, profile, via, program):
    site.start(via=via, lines=SHELL_LINE)
    for n in range(CALLS):
        display = getattr(site, program)("tty0")
        first_command(display, n)
        display.type(CHATTER)
        display.wait_for("stale", count=2)
        if n % 2:
            display.kill()
        else:
            display.quit()
        display.close()
        if program == "screen":
            # It leaves the port exclusive, which dccd can't undo before it has been scheduled.
            site.wait_line("tty0", call="no")


def call_and_start_a_flood(port, n):
    prompt = PROMPT.encode()
    assert port.read_until(prompt) == prompt
    port.write(b"echo $((%d + 1000))\r" % n)
    assert port.read_until(prompt) == b"echo $((%d + 1000))\r\n%d\r\n%s" % (n, n + 1000, prompt)
    port.write(b"yes stale\r")
    assert port.read_until(b"\nstale\r\n").endswith(b"\nstale\r\n")


@each_link
def test_pyserial_gets_one_prompt_and_nothing_of_the_last_caller(site, profile, via):
    site.start(via=via, lines=SHELL_LINE)
    for n in range(CALLS):
        with serial.Serial(str(site.path("tty0")), timeout=TIMEOUT) as port:
            call_and_start_a_flood(port, n)
        # One write() to a PTY can span a close and an open, and dccd is in the midst of them.
        site.wait_line("tty0", call="no")


def test_a_port_reopened_at_once_gives_none_of_the_output_that_was_waiting(site, profile):
    site.classic_baud = FASTEST_BAUD
    site.start(lines=SHELL_LINE)
    for n in range(5):
        with serial.Serial(str(site.path("tty0")), timeout=TIMEOUT) as port:
            call_and_start_a_flood(port, n)
            wait_until_steady(lambda: site.line("tty0")["bytes_out"], "the flood", period=0.2)


def test_a_reader_that_never_flushes_gets_the_prompt_too(site, profile):
    site.start(lines=SHELL_LINE)
    for _ in range(3):
        with site.terminal("tty0", flush=False) as terminal:
            assert terminal.expect(PROMPT.encode()) == PROMPT.encode()
            terminal.send(b"yes stale\r")
            terminal.expect(b"\nstale\r\n")
        site.wait_line("tty0", call="no")


@pytest.mark.parametrize("via", ["tls6", "tcp", "tcp6", "name"])
def test_a_call_goes_over_every_kind_of_address(site, profile, via):
    site.start(via=via)
    terminal, program = site.call("tty1", PIPE)
    terminal.send(b"up")
    program.send(b"down")
    assert program.receive(2) == b"up"
    assert terminal.read(4) == b"down"
    assert site.link()["via"] == ("tcp" if via.startswith("tcp") else "tls")


@each_link
def test_a_caller_who_comes_before_the_host_is_served_when_it_starts(site, profile, via):
    site.configure(via=via, lines=SHELL_LINE)
    site.dccd.start()
    screen = site.screen("tty0")
    site.chiod.start()
    first_command(screen, 1)


def open_and_close(path, times=1):
    for _ in range(times):
        os.close(os.open(path, os.O_RDONLY | os.O_NOCTTY))


def overflow_inotify(path=None):
    """Opens a PTY more often than inotify can queue: by default, one that isn't a port."""
    master, slave = os.openpty()
    open_and_close(path or os.ttyname(slave),
                   int(Path("/proc/sys/fs/inotify/max_queued_events").read_text()))
    os.close(slave)
    os.close(master)


@pytest.mark.alone
@pytest.mark.parametrize("opened", ["another PTY", "the port"])
def test_a_call_outlives_more_opens_than_inotify_can_queue(site, opened):
    site.start()
    terminal, program = site.call("tty0", PIPE)
    with paused(site.dccd.process):
        open_and_close(site.path("tty0"))
        overflow_inotify(site.path("tty0") if opened == "the port" else None)
        open_and_close(site.path("tty0"))
    for _ in range(3):
        open_and_close(site.path("tty0"))
        assert_works(terminal, program)
    assert "hangup" not in program.events


@pytest.mark.alone
@pytest.mark.parametrize("overflow", ["earlier", "before the close", "before the open"])
def test_opens_of_other_ptys_do_not_let_a_caller_inherit_the_last_call(site, overflow):
    site.start(lines=SHELL_LINE)
    with serial.Serial(str(site.path("tty0")), timeout=TIMEOUT) as port:
        for n in range(2):
            assert port.read_until(PROMPT.encode()) == PROMPT.encode()
            port.write(b"echo [$caller]; caller=%d\r" % n)
            assert port.read_until(b"]\r\n").endswith(b"\n[]\r\n")
            assert port.read_until(PROMPT.encode()) == PROMPT.encode()
            if overflow == "earlier":
                with paused(site.dccd.process):
                    overflow_inotify()
                port.write(b"\r")
                assert port.read_until(PROMPT.encode()).endswith(PROMPT.encode())
            with paused(site.dccd.process):
                if overflow == "before the close":
                    overflow_inotify()
                port.close()
                if overflow == "before the open":
                    overflow_inotify()
                port.open()
        assert port.read_until(PROMPT.encode()) == PROMPT.encode()
