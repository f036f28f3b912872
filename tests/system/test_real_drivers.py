"""dccd on Linux's own 8250, FTDI and hvc drivers, in a guest whose host is on this machine."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from harness import DCCD, PIPE, wait_until
from harness.data import assert_works
from harness.guest import Guest

pytestmark = pytest.mark.guest

CONFIG = """name = "lab"; pty_dir = "/tmp/ports";
link = { device = "/dev/hvc0"; compress = false; };
ports = ({ name = "uart"; device = "/dev/ttyS0"; },
         { name = "usb"; device = "/dev/ttyUSB0"; flow = "xonxoff"; });
"""
# Root gets past TIOCEXCL, so dccd runs as an ordinary account.
PREPARE = """
echo dccd::100:20::/:/bin/sh >>/etc/passwd
mkdir -p /var/lock
chmod 1777 /var/lock /tmp
chmod 755 /
chmod 666 /dev/ttyS0 /dev/ttyUSB0 /dev/hvc0
touch /tmp/log
chmod 666 /tmp/log
"""
START = """exec /usr/bin/setpriv --reuid 100 --regid 20 --clear-groups \\
    dccd -c /etc/dccd.conf 2>>/tmp/log"""
HVC = ["-chardev", "socket,id=hvc0,path=hvc0.sock,server=on,wait=off",
       "-device", "virtconsole,chardev=hvc0"]


def wait_log(guest, words):
    guest.wait(f"grep -q '{words}' /tmp/log")


def port(site, name):
    return json.loads(site.chioctl("ports", "--json", f"lab/{name}").stdout)[0]


def dtr_is_up(guest):
    return "DTR" in guest.run("grep ^0: /proc/tty/driver/serial")


def locked_devices_are_left_alone(site, guest):
    guest.run("printf '%10d\\n' 1 >/var/lock/LCK..ttyS0")
    guest.start(START)
    wait_log(guest, "another program is using it: init (pid 1)")
    site.wait_link()
    assert not dtr_is_up(guest) and not port(site, "uart")["present"]
    guest.run("rm /var/lock/LCK..ttyS0")
    site.wait_line("uart", call="yes")
    assert dtr_is_up(guest)
    assert guest.run("cat /var/lock/LCK..ttyS0") == guest.run("pidof dccd")


def speeds_that_the_chip_cannot_make_are_refused(site):
    for name, baud, made in [("uart", 74880, False), ("uart", 45.45, True), ("uart", 115200, True),
                             ("usb", 110, False), ("usb", 74880, True), ("usb", 9600, True)]:
        result = site.chioctl("set", f"lab/{name}", f"baud={baud}")
        assert (result.returncode == 0) == made, (name, baud, result.stderr)
        assert (port(site, name)["baud"] == round(baud)) == made


def meddlers_are_undone_and_named(guest, far_end, program):
    for device in "/dev/ttyS0", "/dev/hvc0":
        # stty reads the modes again, and fails if the daemon has already put them back.
        guest.attempt(f"stty -F {device} sane")
        wait_log(guest, f"changed the modes of {device}")
    assert_works(far_end, program)
    guest.start("echo $$ >/tmp/cat; exec cat /dev/ttyS0")
    wait_log(guest, "ttyS0 is also open in a program of another user")
    guest.run("kill $(cat /tmp/cat)")


def xoff_stops_the_adapter_and_a_break_does_not(site, guest, far_end):
    program = site.client("usb", PIPE)
    far_end.send(b"\023a")
    assert program.receive(1) == b"a"
    program.send(b"held")
    wait_until(lambda: port(site, "usb")["output"] == 4, "the output to reach the concentrator")
    assert far_end.drain() == b""
    far_end.send(b"\021")
    assert far_end.read(4) == b"held"
    program.request("break")  # QEMU's adapter never says that its transmitter is empty
    program.send(b"after")
    assert far_end.read(5) == b"after"


def a_killed_daemon_can_start_again(site, guest):
    guest.start("exec sleep 600 </dev/ttyS0")
    guest.wait("pidof sleep")
    guest.run("kill -KILL $(pidof dccd)")
    guest.wait("! pidof dccd")
    mark = site.chiod.mark()
    guest.start(START)
    site.chiod.wait_log("concentrator lab is here", since=mark)
    site.wait_line("uart", call="yes")
    guest.run("kill $(pidof dccd)")
    guest.wait("[ ! -e /var/lock/LCK..ttyS0 ]")


def test_ports_and_a_link_on_real_drivers(site):
    files = {"/bin/dccd": DCCD, "/etc/dccd.conf": CONFIG,
             "/usr/bin/setpriv": Path(shutil.which("setpriv"))}
    with Guest(site.folder, files, ports=["ttyS0", "ttyUSB0"], qemu=HVC) as guest:
        uart, usb = guest.terminal("ttyS0"), guest.terminal("ttyUSB0")
        site.chiod.config["links"] = [{"device": guest.cable("hvc0"), "baud": 4_000_000}]
        site.dccd = SimpleNamespace(config={"name": "lab"})  # it runs in the guest
        site.chiod.start()
        guest.boot().wait("[ -e /dev/ttyUSB0 ] && [ -e /dev/hvc0 ]")
        guest.run(PREPARE)
        try:
            locked_devices_are_left_alone(site, guest)
            speeds_that_the_chip_cannot_make_are_refused(site)
            meddlers_are_undone_and_named(guest, uart, site.client("uart", PIPE))
            xoff_stops_the_adapter_and_a_break_does_not(site, guest, usb)
            a_killed_daemon_can_start_again(site, guest)
        finally:
            print(guest.run("cat /tmp/log"))
