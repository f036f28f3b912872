"""chioctl attach as a console client: recent output, BREAK, and taking a line over."""

import os

import pytest

from harness import CHIOCTL, PIPE, Refused, wait_until
from harness.board import start_board
from harness.device import Device


def attach(site, *options, port="dev"):
    screen = site.display([CHIOCTL, "attach", "-E", *options, f"lab/{port}"])
    screen.wait_for("leaves")
    return screen


def test_it_starts_with_recent_output_once_and_without_the_queries_in_it(site):
    device = start_board(site, kind=Device)
    with site.client("dev", PIPE) as earlier:
        earlier.send(b"\r")  # which shows that it is a console client
        seen = b"\033[31mKernel panic\033[0m\033[6n\005\r\n"
        device.send(seen)
        earlier.receive(len(seen))
    site.wait_line("dev", owner="none")
    device.send(b"unread\r\n=> ")
    site.wait_line("dev", input="11")

    screen = attach(site)
    screen.wait_for("=>")
    assert screen.terminal.seen.endswith(b"\033[31mKernel panic\033[0m\r\nunread\r\n=> ")
    screen.type("\035")
    screen.wait()
    assert site.chioctl("attach", "-l0", "lab/dev", input="").stdout == ""
    assert site.chioctl("attach", "-l0", "-R3", "lab/dev", input="").stdout == "=> "


def test_recent_output_is_for_those_who_may_watch_and_never_a_terminals_keys(site):
    site.start(lines=[{"match": "lab/tty1", "watchers": []}])
    terminal, program = site.call("tty0", PIPE)
    program.write(b"Password: ")
    terminal.send(b"secret\n")
    program.receive(7)
    assert program.read(4096, "recent") == (b"", "empty")
    with pytest.raises(Refused, match="denied"):
        site.client("tty1").request("recent 10")


def test_the_command_key_and_b_send_break_in_its_place(site):
    uart = start_board(site)
    screen = attach(site)
    uart.registers.unsent = 1
    screen.type("a\034bc\034\034\034x")
    assert (uart.read(1), uart.registers.breaks) == (b"a", 0)
    uart.registers.unsent = 0
    assert (uart.read(4), uart.registers.breaks) == (b"c\034\034x", 1)
    screen.type("\035")
    screen.wait()

    attach(site, "-k", "none").type("\034b")
    assert (uart.read(2), uart.registers.breaks) == (b"\034b", 1)


def test_break_on_a_pty_is_refused_and_attach_goes_on(site):
    terminal = site.start().terminal("tty0")
    screen = attach(site, port="tty0")
    screen.type("\034bx")
    screen.wait_for("has no BREAK")
    assert terminal.read(1) == b"x"


def test_an_operator_takes_a_line_over_and_its_owner_is_told(site):
    device = start_board(site, kind=Device)
    first = attach(site)
    assert site.chioctl("attach", "lab/dev", input="").returncode == 7
    assert site.chioctl("attach", "-f", "-l0", "lab/dev", input="mine").returncode == 0
    first.wait_for(f"lab/dev was taken over by user {os.getuid()}")
    assert (first.wait(), device.read(4)) == (3, b"mine")
    wait_until(lambda: "was taken over" in site.chiod.log(), "the log")


def test_nobody_else_may(site):
    site.chiod.config["operators"] = []
    owner = site.start().client("tty0")
    result = site.chioctl("attach", "--force", "lab/tty0", input="")
    assert result.returncode == 8 and "not one of the operators" in result.stderr
    assert owner.get()["line"] == "lab/tty0"
