"""A host PTY behaves as the far serial port would: when it is closed, flushed or given a speed."""

import os
import subprocess
import termios
from termios import TIOCM_DTR, TIOCM_RTS

import pytest
import serial

from harness import TIMEOUT, Terminal, assert_same, background, wait_until, wait_until_steady
from harness.board import DELAYED, paused, port_row, start_board, wait_port
from harness.device import Device


def start(site, port=None, line=None, **args):
    site.pty = site.folder / "board"
    return start_board(site, {"pty": site.pty, **(line or {})}, port, **args)


def stty(site, *words):
    return subprocess.run(["stty", "-F", site.pty, *words], check=True, text=True,
                          capture_output=True).stdout.strip()


def open_as_it_is(site):
    return site.own(Terminal(os.open(site.pty, os.O_RDWR | os.O_NOCTTY)))


def set_speed(terminal, code):
    modes = termios.tcgetattr(terminal.fd)
    modes[4] = modes[5] = code
    termios.tcsetattr(terminal.fd, termios.TCSADRAIN, modes)


def say(site, device, text):
    """Has the device print `text`, and waits until the host has it."""
    total = int(site.line("dev")["bytes_in"]) + len(text)
    device.send(text)
    site.wait_line("dev", bytes_in=str(total))


@pytest.mark.parametrize("modes, line", [
    (["echo"], {}), (["sane"], {}), (["sane", "ixon", "-echo", "echonl"], {}),
    (["sane"], {"discipline": "multics"})])
def test_a_closed_pty_sends_nothing_whatever_modes_it_was_left_with(site, modes, line):
    device = start(site, line=line, kind=Device, **DELAYED)
    stty(site, *modes)
    for text in b"reboot\r", b"more\n\003", b"\023":
        say(site, device, text)
    stty(site, "-opost")
    with open_as_it_is(site) as program:
        site.wait_line("dev", input="0")
        program.send(b"first")
    assert device.expect(b"first") == b"first"


def test_what_a_program_wrote_before_it_closed_is_not_flushed_by_the_devices_interrupt_key(site):
    device = start(site, {"cps": 200}, kind=Device)
    stty(site, "isig")
    with open_as_it_is(site) as program:
        program.send(b"x" * 100)
    say(site, device, b"\003")
    assert device.read(100) == b"x" * 100


def test_a_program_that_does_not_flush_reads_what_was_said_while_the_pty_was_closed(site, rng):
    device = start(site, kind=Device)
    text = rng.randbytes(38_000)
    say(site, device, text)
    stty(site, "raw")
    assert_same(open_as_it_is(site).read(len(text)), text)


@pytest.mark.parametrize("logged", [False, True])
def test_pyserial_reads_nothing_that_was_said_before_it_opened(site, logged):
    device = start(site, line={"log": site.folder / "log"} if logged else {}, kind=Device)
    say(site, device, b"old news\r\n" * 3800)
    with serial.Serial(str(site.pty), timeout=TIMEOUT) as program:
        device.send(b"fresh")
        assert program.read(5) == b"fresh"


@pytest.mark.parametrize("how", ["tcflush", "tcsetattr"])
def test_a_flush_reaches_the_input_that_waits_at_the_concentrator_but_not_the_log(site, how):
    log = site.folder / "log"
    device = start(site, line={"log": log, "console": True}, kind=Device, **DELAYED)
    program = site.own(Terminal.open(site.pty))
    device.send(b"o" * 110_000)
    wait_port(site, bytes_in="110000")
    assert int(wait_until_steady(lambda: port_row(site)["input"], "the backlog")) > 10_000
    if how == "tcflush":
        termios.tcflush(program.fd, termios.TCIFLUSH)
    else:
        termios.tcsetattr(program.fd, termios.TCSAFLUSH, termios.tcgetattr(program.fd))
    device.send(b"fresh")
    site.wait_line("dev", bytes_in="110005")
    assert program.read(5) == b"fresh"
    wait_until(lambda: b"o" * 110_000 + b"fresh" in log.read_bytes(), "the whole log")


@pytest.mark.parametrize("size, port", [(3000, {"cps": 1000}), (60_000, {"cps": 20})])
def test_a_flush_reaches_the_output_that_waits_at_either_end(site, size, port):
    device = start(site, {**port, "line_delay": 60_000}, kind=Device)
    program = site.own(Terminal.open(site.pty))
    program.offer(b"\r" + b"o" * size, 0.2)
    assert device.read(1) == b"\r"
    wait_until_steady(lambda: port_row(site)["output"], "the backlog", 0.2)
    termios.tcflush(program.fd, termios.TCOFLUSH)
    wait_port(site, output="0")
    program.send(b"\nnew")
    assert device.read(1) == b"\n"
    wait_port(site, output="3")


def test_a_flush_after_tcdrain_keeps_the_last_words(site):
    device = start(site, {"cps": 200}, kind=Device, **DELAYED)
    program = site.own(Terminal.open(site.pty))
    program.send(b"x" * 100)
    termios.tcdrain(program.fd)
    assert device.read(1) == b"x"
    termios.tcflush(program.fd, termios.TCIOFLUSH)
    assert device.read(99) == b"x" * 99


@pytest.mark.parametrize("baud", [38400, 28800])
def test_the_device_follows_the_ptys_speed_until_follow_is_turned_off(site, baud):
    uart = start(site, line={"follow": True})
    wait_until(lambda: stty(site, "speed") == "9600", "the PTY to show the device's speed")
    serial.Serial(str(site.pty), baud).close()
    wait_port(site, baud=str(baud))
    assert site.chioctl("hangup", "lab/dev").returncode == 0
    wait_port(site, calls="2", baud=str(baud))

    site.chiod.config["lines"][0]["follow"] = False
    site.chiod.reload()
    wait_until(lambda: uart.registers.baud == 9600, "the port's own speed")


def test_a_pty_that_was_open_when_the_device_came_shows_its_speed_once_it_is_closed(site):
    start(site, line={"follow": True})
    site.dccd.stop()
    site.chiod.stop()
    site.chiod.start()
    with open_as_it_is(site):
        site.dccd.start()
        site.wait_line("dev", call="yes")
        wait_port(site, baud="9600")
        assert stty(site, "speed") == "38400"
    wait_until(lambda: stty(site, "speed") == "9600", "the PTY to show the device's speed")


def test_a_speed_and_a_write_that_the_host_finds_together_keep_their_order(site):
    uart = start(site, line={"follow": True}, **DELAYED)
    wait_until(lambda: stty(site, "speed") == "9600", "the PTY to show the device's speed")
    program = site.own(Terminal.open(site.pty))
    site.line("dev")
    uart.registers.unsent = 1  # so a change that comes after output waits for the test
    with paused(site.chiod):
        set_speed(program, termios.B19200)
        program.send(b"hello")
    assert uart.read(5) == b"hello"
    assert uart.registers.baud == 19200

    with paused(site.chiod):
        program.send(b"baud 57600\r")
        set_speed(program, termios.B57600)
    assert uart.read(11) == b"baud 57600\r"
    program.send(b"next")
    wait_port(site, output="4", baud="19200")
    uart.registers.unsent = 0
    assert uart.read(4) == b"next"
    assert uart.registers.baud == 57600


def test_a_speed_comes_after_all_of_a_long_write(site):
    uart = start(site, {"baud": 115200}, {"follow": True})
    program = site.own(Terminal.open(site.pty))
    uart.registers.unsent = 1
    received = background(uart.read, 200_000)
    program.send(b"x" * 200_000)
    set_speed(program, termios.B57600)
    received.result()
    assert uart.registers.baud == 115200
    uart.registers.unsent = 0
    wait_port(site, baud="57600")


def test_a_speed_of_zero_lowers_dtr(site):
    uart = start(site, line={"follow": True})
    program = site.own(Terminal.open(site.pty))
    set_speed(program, termios.B0)
    wait_until(lambda: uart.registers.outputs == 0, "DTR to fall")
    set_speed(program, termios.B9600)
    wait_until(lambda: uart.registers.outputs == TIOCM_DTR | TIOCM_RTS, "DTR to rise")


def test_without_follow_the_speed_is_ignored_and_that_is_logged_once(site):
    uart = start(site)
    wait_until(lambda: stty(site, "speed") == "9600", "the PTY to show the device's speed")
    stty(site, "38400")
    site.chiod.wait_log("lab/dev: .* 38400 baud, which is ignored; set follow = true")
    stty(site, "300")
    open_as_it_is(site).send(b"x")
    assert uart.read(1) == b"x"
    assert (uart.registers.baud, site.chiod.log().count("is ignored")) == (9600, 1)
