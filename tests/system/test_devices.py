"""Serial devices as ports: on a PTY for what it can show, and on uart.c for the rest."""

import fcntl
import json
import os
import termios
from termios import TIOCM_CD, TIOCM_CTS, TIOCM_DSR, TIOCM_DTR, TIOCM_RI, TIOCM_RTS

import pytest

from harness import PIPE, PROMPT, SHELL, assert_same, background, wait_until, wait_until_steady
from harness.data import assert_works
from harness.device import Device, Uart
from harness.wire import NullModem

BREAK = b"\377\0\0"
BOTH = TIOCM_DTR | TIOCM_RTS


@pytest.fixture
def device(site):
    return site.own(Device(site.folder / "ttyS0"))


@pytest.fixture
def uart(site):
    return site.own(Uart(site.folder / "ttyS0"))


def start(site, device, lines=None, **settings):
    site.configure(ports=[device.port(**settings), {"name": "tty0"}], lines=lines)
    if isinstance(device, Uart):
        device.install(site.dccd)
    site.start()
    if device.fd is not None and not settings.get("carrier"):
        site.wait_line("dev", call="yes")


def order(site, *words):
    result = site.chioctl(*words)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def port(site):
    [row] = json.loads(order(site, "ports", "--json", "lab/dev"))
    return row


def wait_register(uart, name, value):
    wait_until(lambda: getattr(uart.registers, name) == value,
               lambda: f"{name} to be {value}, not {getattr(uart.registers, name)}")


def let_it_poll(uart):
    polls = uart.registers.polls
    wait_until(lambda: uart.registers.polls > polls + 1, "a look at the modem lines")


def test_every_byte_passes_both_ways(site, device, rng):
    start(site, device)
    program = site.client("dev", PIPE)
    data = b"\377\377\0\0\377" + rng.randbytes(50_000)
    sent = background(device.send, data)
    assert_same(program.receive(len(data)), data)
    sent.result()
    received = background(device.read, len(data))
    program.send(data)
    assert_same(received.result(), data)


@pytest.mark.parametrize("settings, baud, framing", [
    ({}, 9600, termios.CS8),
    ({"baud": 110, "bits": 7, "parity": "even", "stop_bits": 2}, 110,
     termios.CS7 | termios.PARENB | termios.CSTOPB),
    ({"baud": 45.45, "bits": 5, "stop_bits": 2}, 45, termios.CS5 | termios.CSTOPB),
    ({"baud": 28800, "bits": 5, "parity": "odd", "flow": "rtscts"}, 28800,
     termios.CS5 | termios.PARENB | termios.PARODD | termios.CRTSCTS),
])
def test_the_driver_is_given_the_format(site, uart, settings, baud, framing):
    start(site, uart, **settings)
    assert (uart.registers.baud, uart.registers.framing & 0xffffffff) == (baud, framing)


def test_the_host_changes_the_format_in_mid_call_unless_the_driver_cannot(site, uart):
    start(site, uart)
    program = site.client("dev", PIPE)
    order(site, "set", "lab/dev", "baud=300", "bits=7", "parity=odd")
    framing = termios.CS7 | termios.PARENB | termios.PARODD
    assert (uart.registers.baud, uart.registers.framing) == (300, framing)

    result = site.chioctl("set", "lab/dev", "baud=921600", "bits=8")
    assert result.returncode == 1 and "can't do that speed" in result.stderr
    assert (uart.registers.baud, uart.registers.framing) == (300, framing)
    assert (port(site)["baud"], port(site)["bits"], port(site)["calls"]) == (300, 7, 1)
    assert_works(uart, program)


def test_xoff_holds_output_until_xon_and_neither_is_input(site, device):
    start(site, device, flow="xonxoff")
    assert device.modes()[0] & termios.IXOFF
    program = site.client("dev", PIPE)
    device.send(b"\023a")
    assert program.receive(1) == b"a"
    program.send(b"held")
    wait_until(lambda: port(site)["output"] == 4, "the output to reach the concentrator")
    assert device.drain() == b""
    device.send(b"\021b")
    assert device.read(4) == b"held"
    assert program.receive(1) == b"b"


def test_a_device_is_locked_and_one_that_is_locked_is_waited_for(site, device):
    other = os.open(device.path, os.O_RDWR | os.O_NOCTTY)
    try:
        fcntl.flock(other, fcntl.LOCK_EX)
        site.start(ports=[device.port()])
        site.dccd.wait_log("another program is using it")
        assert not port(site)["present"]
        fcntl.flock(other, fcntl.LOCK_UN)
        site.wait_line("dev", call="yes")
        with pytest.raises(BlockingIOError):
            fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
        order(site, "disable", "lab/dev")
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
    finally:
        os.close(other)


def test_a_missing_device_holds_up_nobody_and_returns_with_its_settings(site):
    device = site.own(Device(site.folder / "ttyUSB0", plugged=False))
    start(site, device, baud=1200)
    program = site.client("dev", PIPE)
    other = site.call("tty0", PIPE)
    order(site, "set", "lab/dev", "stop_bits=2")
    for _ in range(2):
        assert_works(*other)
        device.plug()
        program.wait_event("attach")
        assert device.modes()[5] == termios.B1200 and device.modes()[2] & termios.CSTOPB
        assert_works(device, program)
        device.close()
        assert program.receive_until("eof") == b""
    wait_until_steady(site.dccd.log, "the log", 0.7)  # longer than a retry takes to come
    assert (site.dccd.log().count("keep trying"), site.dccd.log().count("is back")) == (3, 2)


def test_an_unplugged_link_returns_with_nothing_lost(site, profile):
    site.start(via="serial")
    terminal, program = site.call("tty0", PIPE)
    ends = site.dccd.config["link"]["device"], site.chiod.config["links"][0]["device"]
    assert_works(terminal, program)
    for end in ends:
        end.unlink()
    site.wire.close()
    try:
        site.wait_link("down")
        terminal.send(b"typed meanwhile")
        program.send(b"written meanwhile")
        for daemon in site.daemons():
            daemon.wait_log("waiting for it")
    finally:
        NullModem.__init__(site.wire, *ends)
    assert program.receive(15) == b"typed meanwhile"
    assert terminal.read(17) == b"written meanwhile"
    assert "hangup" not in program.events


def test_the_carrier_is_the_call(site, uart):
    start(site, uart, carrier=True, flow="xonxoff")
    program = site.client("dev", PIPE)
    for _ in range(2):
        uart.send(b"noise")
        let_it_poll(uart)
        assert program.get()["attached"] == "no"
        uart.registers.inputs = TIOCM_CD
        let_it_poll(uart)
        program.wait_event("attach")
        assert_works(uart, program)
        uart.send(b"last words\023")
        assert program.receive(4) == b"last"
        uart.registers.inputs = 0
        assert program.receive_until("eof") == b" words"


def test_what_comes_with_the_carrier_is_kept(site, uart):
    start(site, uart, carrier=True)
    program = site.client("dev", PIPE)
    let_it_poll(uart)
    uart.registers.inputs = TIOCM_CD
    uart.send(b"hello")
    program.wait_event("attach")
    uart.send(b"!")
    assert program.receive(1) == b"h"


def test_the_modem_lines_are_read_from_the_host(site, uart):
    start(site, uart)
    program = site.client("dev")
    for bits, names in ((TIOCM_CD | TIOCM_DSR, "cd,dsr"), (TIOCM_CTS | TIOCM_RI, "cts,ri")):
        uart.registers.inputs = bits
        wait_until(lambda: program.get()["modem"] == names, names)
        assert port(site)["modem"] == f"dtr,rts,{names}"


@pytest.mark.parametrize("who", ["program", "host"])
def test_dtr_and_rts_come_up_again_when_whoever_lowered_them_goes(site, uart, who):
    start(site, uart)
    assert uart.registers.outputs == BOTH
    program = site.client("dev", "dtr=off")
    wait_register(uart, "outputs", TIOCM_RTS)
    program.set("dtr=on rts=off")
    wait_register(uart, "outputs", TIOCM_DTR)
    order(site, "disable", "lab/dev")
    order(site, "enable", "lab/dev")
    assert uart.registers.outputs == TIOCM_DTR
    if who == "program":
        program.close()
    else:
        site.chiod.stop()
    wait_register(uart, "outputs", BOTH)


def test_what_an_operator_lowers_stays_down_until_a_reset(site, uart):
    start(site, uart)
    order(site, "set", "lab/dev", "dtr=off")
    assert uart.registers.outputs == TIOCM_RTS
    program = site.client("dev", "rts=off")
    wait_register(uart, "outputs", 0)
    program.close()
    wait_register(uart, "outputs", TIOCM_RTS)
    site.dccd.reload()
    assert port(site)["modem"] == "rts"
    assert "rtscts" in site.chioctl("set", "lab/dev", "rts=off", "flow=rtscts").stderr
    order(site, "reset", "lab")
    assert uart.registers.outputs == BOTH


def test_a_hang_up_drops_dtr_for_a_while(site, uart):
    start(site, uart)
    program = site.client("dev", PIPE)
    order(site, "hangup", "lab/dev")
    assert uart.registers.dtr_drops == 1
    assert program.receive_until("eof") == b""
    program.wait_event("attach")
    assert uart.registers.outputs == BOTH
    assert_works(uart, program)


def test_a_programs_break_waits_for_the_output_before_it(site, uart):
    start(site, uart)
    program = site.client("dev", PIPE)
    uart.registers.unsent = 6
    program.write(b"before")
    program.request("break")
    program.write(b"after")
    assert uart.read(6) == b"before"
    let_it_poll(uart)
    assert (uart.registers.breaks, uart.drain()) == (0, b"")
    uart.registers.unsent = 0
    assert uart.read(5) == b"after"
    assert (uart.registers.breaks, uart.registers.breaking) == (1, 0)


def test_an_operators_break_reaches_a_stuck_console_on_a_pty_line(site, uart):
    start(site, uart, lines=[{"match": "lab/dev", "pty": site.folder / "router"}])
    uart.registers.unsent = 100
    order(site, "break", "lab/dev")
    wait_register(uart, "breaks", 1)
    wait_register(uart, "breaking", 0)


def test_a_break_is_an_event_for_a_program(site, uart):
    start(site, uart)
    uart.take_over_marking()
    program = site.client("dev", PIPE)
    for byte in b"a\377\377b" + BREAK + b"c":  # a mark may come in pieces
        uart.send(bytes([byte]))
        port(site)
    assert program.receive(4) == b"a\377bc"
    assert program.events.count("break") == 1
    assert (port(site)["breaks"], port(site)["errors"]) == (1, 0)


def test_a_break_interrupts_a_command(site, uart):
    start(site, uart, lines=[{"match": "lab/dev", "command": SHELL}])
    uart.take_over_marking()
    uart.expect(PROMPT.encode())
    uart.send(b"sh -c 'echo asleep$?; exec sleep 600'\r")
    uart.expect(b"asleep0")
    uart.send(BREAK)
    uart.expect(PROMPT.encode())


def test_a_damaged_key_is_lost_at_its_place_and_not_echoed(site, profile, uart):
    start(site, uart)
    uart.take_over_marking()
    program = site.client("dev")
    assert program.read() == (b"", "empty")
    site.wait_line("dev", echo="dcc")
    uart.send(b"ab\377\0Xcd\r")
    assert program.receive_until("lost") == b"ab"
    assert program.receive_until("break") == b"cd\r"
    assert uart.expect(b"\n") == b"abcd\r\n"
    assert (port(site)["errors"], port(site)["overruns"]) == (1, 0)


def test_an_overrun_is_told_after_all_that_the_driver_had_kept(site, uart):
    uart.registers.overruns = 7  # from before the port was opened
    start(site, uart)
    program = site.client("dev", PIPE)
    kept = uart.offer(b"x" * 1_000_000, 0.3)
    wait_until(lambda: port(site)["input"] >= 65536, "the push-back")
    kept += uart.offer(b"x" * 1_000_000)
    assert wait_until_steady(lambda: port(site)["bytes_in"], "the reading", 0.1) < kept - 4096
    uart.registers.overruns += 1
    assert len(program.receive_until("lost")) == kept
    assert_works(uart, program)
    assert port(site)["overruns"] == 1
