"""Changes of speed, format, DTR and RTS that keep their place among the data, and `line_delay`."""

import termios
import time
from termios import TIOCM_DTR, TIOCM_RTS

import pytest

from harness import PIPE, Refused, wait_until
from harness.board import DELAYED, paused, port_row, start_board, wait_port
from harness.device import Device


@pytest.mark.parametrize("setting, register, before, after", [
    ("baud=57600", "baud", 9600, 57600),
    ("format=7E2", "framing", termios.CS8, termios.CS7 | termios.PARENB | termios.CSTOPB),
    ("dtr=off", "outputs", TIOCM_DTR | TIOCM_RTS, TIOCM_RTS),
])
def test_a_change_waits_for_the_port_to_drain_and_holds_up_what_follows(site, setting, register,
                                                                        before, after):
    uart = start_board(site, **DELAYED)
    program = site.client("dev", PIPE)
    uart.registers.unsent = 3
    program.write(b"go\r")
    program.set(setting)
    program.write(b"next")
    assert uart.read(3) == b"go\r"
    wait_port(site, output="4")  # which also shows that the concentrator isn't blocked
    assert (getattr(uart.registers, register), uart.drain()) == (before, b"")

    uart.registers.unsent = 0
    assert uart.read(4) == b"next"
    assert getattr(uart.registers, register) == after
    program.close()
    wait_until(lambda: getattr(uart.registers, register) == before, "the setting to come back")


def test_a_pulse_keeps_its_width_when_the_link_delivers_both_ends_at_once(site, profile):
    uart = start_board(site)
    program = site.client("dev", PIPE)
    with paused(site.dccd):
        program.set("dtr=off")
        time.sleep(0.3)
        program.set("dtr=on")
        time.sleep(0.2)
        program.write(b"sync")
        resumed = time.monotonic()
    assert uart.read(4) == b"sync"
    assert time.monotonic() - resumed > 0.49  # load can only make it longer
    assert (uart.registers.dtr_drops, uart.registers.outputs) == (1, TIOCM_DTR | TIOCM_RTS)


def test_a_speed_that_the_device_refuses_is_reported_and_changes_nothing(site):
    uart = start_board(site)
    program = site.client("dev", PIPE)
    program.set("baud=921600 format=7O1")
    program.wait_event("refused")
    assert {"baud": "9600", "format": "7O1", "flow": "none"}.items() <= program.get().items()
    assert uart.registers.baud == 9600
    site.chiod.wait_log("lab/dev: the device can't do 921600 baud, and stays at 9600")
    for bad in "baud=0", "baud=fast", "format=9N1", "format=8X1", "format=8N", "flow=some":
        with pytest.raises(Refused, match="syntax"):
            program.set(bad)


def test_a_pty_has_no_speed(site):
    with pytest.raises(Refused, match="unsupported lab/tty0 is a PTY"):
        site.start().client("tty0", "baud=300")


def test_the_speed_comes_before_output_that_waited_for_the_device(site):
    uart = start_board(site)
    program = site.client("dev", PIPE + " baud=1200")
    wait_port(site, baud="1200")
    uart.close()
    program.wait_event("hangup")
    assert port_row(site)["baud"] == "9600"
    program.write(b"early")
    uart.registers.unsent = 1  # so a change that came after the output would never be made
    uart.plug()
    assert uart.read(5) == b"early"
    assert uart.registers.baud == 1200


def test_an_operators_speed_is_the_one_that_comes_back_even_if_the_host_dies(site):
    uart = start_board(site)
    assert site.chioctl("set", "lab/dev", "baud=2400").returncode == 0
    site.client("dev", "baud=19200")
    wait_port(site, baud="19200")
    assert site.chioctl("set", "lab/dev", "cps=1000").returncode == 0
    assert uart.registers.baud == 19200
    site.chiod.kill()
    site.chiod.start()
    wait_until(lambda: uart.registers.baud == 2400, "the port's own speed")


def test_changes_for_a_port_that_is_stuck_are_merged_and_the_last_is_made(site):
    uart = start_board(site, port={"cps": 1})
    program = site.client("dev", PIPE)
    program.write(b"x" * 1000)
    for baud in range(10_000, 13_000):
        program.send_request(f"set baud={baud}")
    assert {program.reply()[0] for _ in range(3000)} == {"ok"}
    program.request("flush output")
    wait_until(lambda: uart.registers.baud == 12_999, "the last speed")


@pytest.mark.parametrize("end", [b"\r", b"\n", b"\r\n"])
def test_line_delay_pauses_after_each_line_end(site, end):
    device = start_board(site, port={"line_delay": 60_000, "baud": 115200}, kind=Device)
    program = site.client("dev", PIPE)
    program.write(b"one" + end + b"two" + end)
    assert device.read(3 + len(end)) == b"one" + end
    wait_port(site, output=str(3 + len(end)), line_delay="60000")
    assert device.drain() == b""


def test_line_delay_lets_through_an_lf_that_comes_after_its_cr_has_gone(site):
    device = start_board(site, port={"line_delay": 60_000}, kind=Device)
    program = site.client("dev", PIPE)
    program.write(b"one\r")
    assert device.read(4) == b"one\r"
    program.write(b"\ntwo")
    assert device.read(1) == b"\n"
    wait_port(site, output="3")


def test_line_delay_begins_when_the_line_has_left_the_port_and_loses_nothing(site):
    uart = start_board(site, port={"line_delay": 50, "baud": 115200})
    program = site.client("dev", PIPE)
    paste = b"".join(b"mw %04x 1\r\n" % address for address in range(6))
    uart.registers.unsent = 1
    program.write(paste)
    first = uart.expect(b"\r\n")
    wait_port(site, output=str(len(paste) - len(first)))
    drained = time.monotonic()
    uart.registers.unsent = 0
    assert first + uart.read(len(paste) - len(first)) == paste
    assert time.monotonic() - drained > 5 * 0.05  # load can only make it longer
