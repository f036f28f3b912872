"""Drivers that fail or differ, played by uart.c, and other programs that meddle with a device."""

import os
import subprocess
import termios
from termios import TIOCM_CD, TIOCM_RTS

import pytest

from harness import PIPE, TIMEOUT, wait_until, wait_until_steady
from harness.data import assert_works
from harness.device import Device, Uart
from test_devices import let_it_poll, order, port, start, wait_register

USB_SERIAL, USB_ACM, GADGET = 188, 166, 250  # major numbers
TIOCSBRK, TIOCGEXCL = 0x5427, 0x80045440  # the second is the first call after an open
DEVICE_CALLS_MAX = 8


def make_uart(site, major=0):
    uart = site.own(Uart(site.folder / "ttyS0"))
    uart.registers.major = major
    return uart


def flagged(data):
    return b"".join(b"\377\0" + bytes([byte]) for byte in data)


def test_the_modem_lines_are_read_only_while_they_are_wanted(site):
    uart = make_uart(site, USB_SERIAL)
    start(site, uart)
    wait_until_steady(lambda: uart.registers.polls, "the polling to stop", 0.7)
    uart.registers.inputs = TIOCM_CD
    wait_until(lambda: port(site)["modem"] == "dtr,rts,cd", "chioctl to get a fresh reading")
    program = site.client("dev")
    let_it_poll(uart)
    program.close()
    wait_until_steady(lambda: uart.registers.polls, "the polling to stop", 0.7)


@pytest.mark.parametrize("fault, value", [("failing", 1), ("wedged", termios.TIOCMGET)])
def test_a_call_outlives_an_adapter_that_fails_to_report_its_carrier(site, fault, value):
    uart = make_uart(site, USB_SERIAL)
    uart.registers.inputs = TIOCM_CD
    start(site, uart, carrier=True)
    program = site.client("dev", PIPE)
    site.wait_line("dev", call="yes")
    setattr(uart.registers, fault, value)
    site.dccd.wait_log("can't read the modem lines")
    program.set("dtr=off")
    assert_works(uart, program)
    assert_works(*site.call("tty0", PIPE))
    assert port(site)["calls"] == 1
    setattr(uart.registers, fault, 0)
    wait_register(uart, "outputs", TIOCM_RTS)
    uart.registers.inputs = 0
    program.wait_event("hangup")


@pytest.mark.parametrize("wedged, orders", [
    (TIOCGEXCL, ["disable", "enable"]),
    (termios.TIOCMGET, ["disable", "enable"]),
    (TIOCSBRK, ["break"]),
], ids=["open", "modem lines", "break"])
def test_repeated_orders_for_a_wedged_adapter_leave_only_a_few_threads(site, wedged, orders):
    def threads():
        return len(os.listdir(f"/proc/{site.dccd.pid}/task"))

    uart = make_uart(site, USB_SERIAL)
    uart.registers.inputs = TIOCM_CD
    start(site, uart, carrier=True)
    site.wait_line("dev", call="yes")
    uart.registers.wedged = wedged
    for word in orders * (DEVICE_CALLS_MAX + 3):
        since = site.dccd.mark()
        order(site, word, "lab/dev")
        if word == "break":  # those that are waiting together count as one
            site.dccd.wait_log("a BREAK", since)
    site.dccd.wait_log("driver doesn't answer")
    wait_until_steady(threads, "the last order to be carried out", 0.7)
    assert 1 < threads() <= 1 + DEVICE_CALLS_MAX
    assert_works(*site.call("tty0", PIPE))
    uart.registers.wedged = 0
    wait_until(lambda: threads() == 1, "the threads to end")
    site.wait_line("dev", call="yes")
    assert_works(uart, site.client("dev", PIPE))


def test_xoff_stops_a_port_whose_driver_ignores_it(site):
    uart = make_uart(site, USB_ACM)
    start(site, uart, flow="xonxoff", baud=19200)
    assert uart.modes()[0] & (termios.IXON | termios.IXOFF) == termios.IXOFF
    program = site.client("dev", PIPE)
    program.send(b"x" * 20_000)
    got = uart.read(1)
    uart.send(b"\023a")
    assert program.receive(1) == b"a"
    wait_until_steady(lambda: port(site)["bytes_out"], "the output to stop", 0.2)
    got += uart.drain()
    assert len(got) < 15_000
    order(site, "set", "lab/dev", "baud=115200")
    assert uart.drain() == b""
    uart.send(b"\021")
    assert got + uart.read(20_000 - len(got)) == b"x" * 20_000


def start_link(site, major, **settings):
    """Starts a link whose device at dccd has the stand-in driver. Returns its registers."""
    site.configure(via="serial", **settings)
    uart = make_uart(site, major)
    uart.install(site.dccd)
    return uart.registers


def test_xoff_stops_a_link_whose_driver_ignores_it(site):
    start_link(site, USB_ACM, baud=115200, flow="xonxoff", alphabet="no-xon")
    terminal, program = site.start().call("tty0", PIPE)
    device = site.dccd.config["link"]["device"]
    site.wire.inject(device, b"\023")
    program.send(b"after XOFF")
    assert terminal.read(10) == b"after XOFF"
    terminal.send(b"held")
    assert wait_until_steady(lambda: site.line("tty0")["bytes_in"], "the input", 0.3) == "0"
    site.wire.inject(device, b"\021")
    assert program.receive(4) == b"held"


def test_a_link_on_a_device_with_no_speed_opens_and_is_not_paced(site):
    registers = start_link(site, GADGET)
    registers.speedless, registers.baud, registers.framing = 1, 9600, termios.CS8
    site.dccd.config["link"].update(baud=300, compress=False)
    terminal, program = site.start().call("tty0", PIPE)
    terminal.send(b"x" * 20_000)  # eleven minutes' worth at 300 baud
    assert program.receive(20_000) == b"x" * 20_000


def test_an_error_on_usb_loses_none_of_its_packet(site):
    uart = make_uart(site, USB_SERIAL)
    start(site, uart)
    uart.take_over_marking()
    program = site.client("dev", PIPE)
    uart.send(b"ab" + flagged(b"cd\0ef") + b"gh" + flagged(b"X") + b"ij")
    assert program.receive_until("lost") == b"ab"
    assert program.receive_until("lost") == b"cd\0efgh"
    assert program.receive(2) == b"ij"
    assert (port(site)["errors"], port(site)["breaks"]) == (2, 0)


def test_a_break_does_not_wait_for_ever_behind_stuck_output(site):
    uart = make_uart(site)
    start(site, uart, baud=115200)
    program = site.client("dev", PIPE)
    uart.registers.unsent = 6
    program.write(b"before")
    program.request("break")
    program.write(b"after")
    assert uart.read(11) == b"beforeafter"
    assert uart.registers.breaks == 1 and "6 bytes of stuck output" in site.dccd.log()


def test_modes_that_another_program_changes_are_put_back(site):
    device = site.own(Device(site.folder / "ttyS0"))
    site.start(via="serial", ports=[device.port()])
    program = site.client("dev", PIPE)
    site.wait_line("dev", call="yes")
    ends = [(site.dccd, device.path), (site.dccd, site.dccd.config["link"]["device"]),
            (site.chiod, site.chiod.config["links"][0]["device"])]
    for _, path in ends:
        # stty reads the modes again, and fails if the daemon has already put them back.
        subprocess.run(["stty", "-F", path, "sane", "1200"], check=False, timeout=TIMEOUT)
    for daemon, path in ends:
        daemon.wait_log(f"changed the modes of {path}; they have been put back")
    assert device.modes()[3] == 0 and device.modes()[5] == termios.B9600
    assert_works(device, program)


def test_a_second_reader_is_named(site):
    device = site.own(Device(site.folder / "ttyS0"))
    start(site, device)
    fd = os.open(device.path, os.O_RDONLY | os.O_NOCTTY)
    with subprocess.Popen(["cat"], stdin=fd, stdout=subprocess.DEVNULL) as cat:
        os.close(fd)
        try:
            site.dccd.wait_log(rf"is also open in .*cat \(pid {cat.pid}\)")
        finally:
            cat.terminate()
