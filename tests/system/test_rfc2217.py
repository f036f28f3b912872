"""A line served by Telnet with the COM port option: to pyserial, gensio, telnet and raw bytes."""

import shutil
import socket
import struct
import termios
from termios import TIOCM_CD, TIOCM_CTS, TIOCM_DSR, TIOCM_DTR, TIOCM_RI, TIOCM_RTS

import pytest
import serial

from harness import (PIPE, TIMEOUT, Refused, Terminal, all_bytes, assert_same, background,
                     wait_until, wait_until_steady)
from harness.board import DELAYED, free_address, port_row, start_board, wait_port
from harness.device import Device

# pyserial's client calls methods of Thread that are deprecated.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

OFFERS = b"\xff\xfb\x00\xff\xfd\x00\xff\xfb\x01\xff\xfb\x03"
BOTH = TIOCM_DTR | TIOCM_RTS


def needs(tool):
    return pytest.mark.skipif(not shutil.which(tool), reason=f"there is no {tool}")


def start(site, line=None, **args):
    site.address = free_address(site)
    return start_board(site, {"rfc2217": site.address, **(line or {})}, **args)


def pyserial(site, **settings):
    url = f"rfc2217://{site.address}?timeout={TIMEOUT}"
    return site.own(serial.serial_for_url(url, timeout=TIMEOUT, **settings))


def connect(site):
    host, port = site.address.split(":")
    return site.own(Terminal(socket.create_connection((host, port)).detach()))


def raw_client(site):
    client = connect(site)
    assert client.read(len(OFFERS)) == OFFERS
    return client


def command(code, value=b""):
    return b"\xff\xfa\x2c" + bytes([code]) + value.replace(b"\xff", b"\xff\xff") + b"\xff\xf0"


def com_port_client(site):
    client = raw_client(site)
    client.send(b"\xff\xfb\x2c")
    assert client.expect(b"\xff\xf0") == b"\xff\xfd\x2c" + command(107, b"\0")
    return client


def ask(client, code, value, answer):
    client.send(command(code, value))
    assert client.expect(b"\xff\xf0") == command(code + 100, answer)


def test_pyserial_owns_the_line_with_its_settings_until_it_leaves(site, rng):
    log = site.folder / "log"
    uart = start(site, {"log": log, "console": True}, **DELAYED)
    watcher = site.client()
    watcher.request("watch lab/dev")
    uart.send(b"stale")
    watcher.wait_watched(b"stale")
    client = pyserial(site, baudrate=57600, bytesize=7, parity="O", stopbits=2, rtscts=True)
    framing = termios.CS7 | termios.PARENB | termios.PARODD | termios.CSTOPB | termios.CRTSCTS
    wait_until(lambda: (uart.registers.baud, uart.registers.framing & 0xffffffff) ==
               (57600, framing), "the client's format")
    assert site.line("dev")["owner"] == "rfc2217"
    with pytest.raises(Refused, match="busy lab/dev is owned by the Telnet client at 127.0.0.1"):
        site.client("dev")
    assert b"is owned by the Telnet client" in connect(site).expect(b"]\r\n")

    data = b"\r\0\xff\xff\xf0" + all_bytes(rng, 20_000)
    received = background(uart.read, len(data))
    client.write(data)
    assert_same(received.result(), data)
    uart.send(data + b"logged")
    assert_same(client.read(len(data) + 6), data + b"logged")
    watcher.wait_watched(b"logged")
    wait_until(lambda: b"logged" in log.read_bytes(), "the log")

    client.dtr = False
    client.break_condition = True
    wait_until(lambda: (uart.registers.outputs, uart.registers.breaking) == (TIOCM_RTS, 1), "BREAK")
    client.close()
    wait_port(site, baud="9600", bits="8", parity="none", stop_bits="1", flow="none",
              modem="dtr,rts")
    assert (uart.registers.outputs, uart.registers.breaking) == (BOTH, 0)
    site.client("dev", PIPE).write(b"x")
    assert uart.read(1) == b"x"


def test_the_log_and_spectators_go_on_whatever_a_client_sends(site):
    log = site.folder / "log"
    device = start(site, {"log": log}, kind=Device)
    spectator = site.client()
    spectator.request("watch lab/dev")
    with pyserial(site) as client:
        for sent, said in (b"", b"booting\r\n"), (b"version\n", b"1.0\r\n"), (b"abcd", b"ok\r\n"):
            client.write(sent)
            assert device.read(len(sent)) == sent
            device.send(said)
            assert client.read(len(said)) == said
        wait_until(lambda: "| ok" in log.read_text(), log.read_text)
    assert "| booting" in log.read_text() and "| 1.0" in log.read_text()
    spectator.lines()
    assert spectator.watched == b"booting\r\n1.0\r\nok\r\n"


def test_pyserial_sees_the_modem_lines_and_is_told_of_a_refusal(site):
    uart = start(site)
    uart.registers.inputs = TIOCM_CTS
    wait_port(site, modem="dtr,rts,cts")
    client = pyserial(site)
    assert (client.cts, client.dsr, client.cd, client.ri) == (True, False, False, False)
    uart.registers.inputs = TIOCM_DSR | TIOCM_CD | TIOCM_RI
    wait_until(lambda: (client.cts, client.dsr, client.cd, client.ri) == (False, True, True, True),
               "the modem lines to change")
    client.send_break(0.01)
    wait_until(lambda: (uart.registers.breaks, uart.registers.breaking) == (1, 0), "a BREAK")
    with pytest.raises(ValueError, match="rejected value for option 'baudrate'"):
        client.baudrate = 921600


def test_a_command_and_then_a_speed_keep_their_order(site):
    uart = start(site, **DELAYED)
    client = com_port_client(site)
    uart.registers.unsent = 1
    fast = struct.pack("!I", 0xe0ff)  # its bytes must be escaped
    client.send(b"go" + command(1, fast) + command(5, b"\x09") + b"next")
    assert uart.read(2) == b"go"
    wait_port(site, output="4", baud="9600", modem="dtr,rts")
    uart.registers.unsent = 0
    assert uart.read(4) == b"next"
    assert (uart.registers.baud, uart.registers.outputs) == (0xe0ff, TIOCM_RTS)
    client.expect(command(101, fast))


def test_each_query_and_each_impossible_value_gets_the_present_value(site):
    uart = start(site, port={"baud": 1200, "parity": "even", "flow": "xonxoff"})
    client = com_port_client(site)
    ask(client, 1, bytes(4), struct.pack("!I", 1200))
    ask(client, 1, b"\xfe" * 4, struct.pack("!I", 1200))
    for code, values, answer in [(2, [0, 9], 8), (3, [0, 4, 5], 3), (4, [0, 3], 1), (5, [0, 17], 2),
                                 (5, [4], 6), (5, [7], 8), (5, [10], 11), (5, [13, 16], 15)]:
        for value in values:
            ask(client, code, bytes([value]), bytes([answer]))
    client.send(command(0))
    assert client.expect(b"\xff\xf0").startswith(b"\xff\xfa\x2c\x64bccterm ")

    ask(client, 11, b"\x11", b"\x11")
    ask(client, 10, b"\x10", b"\x10")
    uart.registers.inputs = TIOCM_DSR
    wait_port(site, modem="dtr,rts,dsr")
    uart.registers.inputs = TIOCM_DSR | TIOCM_CTS
    assert client.expect(b"\xff\xf0") == command(107, b"\x11")
    uart.take_over_marking()
    uart.send(b"\377\0\0")
    assert client.expect(b"\xff\xf0") == command(106, b"\x10")


def test_purge_reaches_both_ends_of_the_link_and_suspend_holds_the_input(site):
    device = start(site, port={"line_delay": 60_000}, kind=Device)
    client = com_port_client(site)
    client.send(command(8) + b"\rqueued")
    assert device.read(1) == b"\r"
    device.send(b"o" * 100_000)
    wait_port(site, bytes_in="100000", output="6")
    assert int(wait_until_steady(lambda: port_row(site)["input"], "the backlog")) > 10_000
    ask(client, 12, b"\3", b"\3")
    wait_port(site, output="0")
    device.send(b"fresh")
    client.send(command(9))
    assert client.read(5) == b"fresh"


@needs("gensiot")
def test_gensio(site):
    uart = start(site)
    host, port = site.address.split(":")
    client = site.display(["gensiot", f"telnet(rfc2217),tcp,{host},{port}"])
    site.wait_line("dev", owner="rfc2217")
    uart.send(b"login: ")
    client.wait_for("login:")
    client.type(b"ada\r")
    assert uart.read(4) == b"ada\r"
    client.type("\034s19200\r")
    wait_port(site, baud="19200")
    client.type("\034b")
    wait_until(lambda: uart.registers.breaks == 1, "a BREAK")


@needs("telnet")
def test_telnet_sends_each_key_as_it_is_typed_and_its_brk_is_a_break(site):
    uart = start(site)
    client = site.display(["telnet", *site.address.split(":")])
    site.wait_line("dev", owner="rfc2217")
    uart.send(b"login: ")
    client.wait_for("login:")
    client.type(b"a")
    assert uart.read(1) == b"a"
    client.type(b"\r\003z")
    assert uart.read(3) == b"\r\003z"
    client.type(b"\035")
    client.wait_for("telnet>")
    client.type(b"send brk\r")
    wait_until(lambda: uart.registers.breaks == 1, "a BREAK")


def test_a_client_that_refuses_binary_mode_has_its_cr_nul_taken_for_cr(site):
    device = start(site, kind=Device)
    client = raw_client(site)
    client.send(b"a\r\0\xff\xfc\x00\xff\xfd\x18b\r\0c\r\n\xff\xfa\x18" + b"j" * 5000 + b"\xff\xf0.")
    assert device.expect(b".") == b"a\r\0b\rc\r\n."
    assert client.read(3) == b"\xff\xfc\x18"


def test_a_client_can_reconnect_at_once_and_loses_nothing_that_it_wrote(site):
    device = start(site, kind=Device)
    for _ in range(20):
        with raw_client(site) as client:
            client.send(b"x")
    assert device.read(20) == b"x" * 20


def test_a_client_that_never_reads_its_answers_is_held_up_and_disturbs_nobody(site):
    start(site, kind=Device)
    flood = command(0) * 4_000_000
    assert raw_client(site).offer(flood, 0.5) < len(flood)
    assert site.line("dev")["owner"] == "rfc2217"


def test_a_socket_owner_keeps_a_client_out_and_an_operator_can_take_over_from_one(site):
    start(site, kind=Device)
    with site.client("dev"):
        assert b"lab/dev is owned by process" in connect(site).expect(b"]\r\n")
    client = raw_client(site)
    site.client().request("take lab/dev")
    assert b"lab/dev was taken over by user" in client.wait_for_hangup()


def test_a_reload_keeps_a_client_unless_the_address_changes_and_a_busy_one_is_retried(site):
    device = start(site, kind=Device)
    client = raw_client(site)
    site.chiod.reload()
    device.send(b"still")
    assert client.read(5) == b"still"

    with socket.create_server(("127.0.0.1", 0)) as other:
        site.address = site.chiod.config["lines"][0]["rfc2217"] = "%s:%d" % other.getsockname()
        site.chiod.reload()
        site.chiod.wait_log(f"cannot listen on {site.address}, and will keep trying: Address")
    client.wait_for_hangup()
    site.chiod.wait_log(f"listening for Telnet clients on {site.address}")
    client = raw_client(site)

    site.chiod.config["lines"] = [{"match": "lab/dev", "pty": site.folder / "pty"}]
    site.chiod.reload()
    client.wait_for_hangup()


@pytest.mark.parametrize("lines, complaint", [
    ([{"rfc2217": "0.0.0.0:2217"}], "set insecure = true"),
    ([{"rfc2217": "[::]:2217"}], "set insecure = true"),
    ([{"rfc2217": "localhost.example:2217"}], "set insecure = true"),
    ([{"rfc2217": "2217"}], "the port is missing"),
    ([{"rfc2217": "[::1]:2217", "match": "lab/*"}], "names one line"),
    ([{"match": "*"}, {"rfc2217": "[::1]:2217"}], "an earlier entry matches lab/dev"),
    ([{"rfc2217": "[::1]:2217"}, {"rfc2217": "[::1]:2217", "match": "lab/b"}], "[::1]:2217"),
    ([{"rfc2217": "[::1]:2217", "pty": "/tmp/p"}], "pty"),
    ([{"rfc2217": "[::1]:2217", "discipline": "multics"}], "discipline"),
    ([{"follow": True}], "pty"),
])
def test_a_mistake_in_the_config_is_named(site, lines, complaint):
    site.chiod.config["lines"] = [{"match": "lab/dev", **line} for line in lines]
    result = site.chiod.run("-n")
    assert result.returncode != 0 and complaint in result.stderr
