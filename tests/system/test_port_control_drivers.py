"""Changes among the data on Linux's own 8250 and FTDI drivers. The concentrator is in a guest."""

import pytest
import serial

from harness import DCCD, TIMEOUT, render
from harness.board import free_address
from harness.guest import Guest

pytestmark = [pytest.mark.guest, pytest.mark.filterwarnings("ignore::DeprecationWarning")]

PORTS = ["ttyS0", "ttyUSB0"]  # QEMU's FTDI never reports that its transmitter is empty


def test_a_command_a_speed_and_a_reset_pass_and_the_settings_come_back(site):
    dccd_conf = render({
        "name": "lab", "link": {"device": "/dev/ttyS1", "baud": 115200},
        "ports": [{"name": port, "device": f"/dev/{port}", "line_delay": 5} for port in PORTS]})
    files = {"/bin/dccd": DCCD, "/dccd.conf": dccd_conf}
    guest = site.own(Guest(site.folder, files, ports=[*PORTS, "ttyS1"]))
    boards = {port: guest.terminal(port) for port in PORTS}
    addresses = {port: free_address(site) for port in PORTS}
    site.chiod.config["links"] = [{"device": guest.cable("ttyS1"), "baud": 115200}]
    site.chiod.config["lines"] = [{"match": f"lab/{port}", "rfc2217": addresses[port]}
                                  for port in PORTS]
    guest.boot()
    site.chiod.start()
    guest.start("dccd -c /dccd.conf")

    for port, board in boards.items():
        site.wait_line(f"lab/{port}", call="yes")
        with serial.serial_for_url(f"rfc2217://{addresses[port]}?timeout={TIMEOUT}",
                                   timeout=TIMEOUT) as client:
            client.write(b"baud 57600\r\n")
            client.baudrate = 57600
            client.dtr = client.rts = False
            client.rts = client.dtr = True
            client.write(b"sync\r\nend")
            assert board.expect(b"end") == b"baud 57600\r\nsync\r\nend"
            assert guest.run(f"stty -F /dev/{port} speed") == "57600"
            board.send(b"ok")
            assert client.read(2) == b"ok"
        guest.wait(f"[ $(stty -F /dev/{port} speed) = 9600 ]")
