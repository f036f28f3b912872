"""The files in docs/recipes.md, with scratch paths and with PTYs for the devices."""

import grp
import os
import re

from harness import CHIOCTL, DCCD, PIPE, SOURCE, Daemon, assert_same, wait_until
from harness.linesim import Linesim
from harness.terminal import Terminal
from harness.wire import NullModem, reserve_port


def start(site, heading):
    """Starts the daemons of a recipe. Machine N's /dev/ttyS0 is the site's N.ttyS0."""
    section = (SOURCE / "docs/recipes.md").read_text().split(f"## {heading}")[1].split("\n## ")[0]
    port = site.own(reserve_port("127.0.0.1")).getsockname()[1]
    site.keygen("keys/lab.key")
    (site.folder / "log").mkdir()
    for text in sorted(re.findall(r"```\n(# \w+\.conf.*?)```", section, re.DOTALL)):
        name = "host" if text.startswith("# chiod") else re.search(r'name = "(\w+)"', text)[1]
        for old, new in [("/dev/", f"{name}."), ("/run/chiod", "run"), ("/var/log/chiod", "log"),
                         ("lab.key", "keys/lab.key"), (":1974", f":{port}"),
                         ("dialout", grp.getgrgid(os.getgid()).gr_name)]:
            text = text.replace(old, new)
        if name == "host":
            site.chiod.config = f'{text}socket = "{site.socket}";\n'
            site.chiod.start()
        else:
            dccd = Daemon(DCCD, site.folder / name, f'{text}pty_dir = "run/{name}.ports";\n')
            dccd.pty_dir = site.folder / f"run/{name}.ports"
            site.dccds[name] = site.own(dccd).start()
    for name in site.dccds:
        site.wait_link(name=name)


def line(site, one, other, **options):
    site.own(Linesim({"seed": site.seed, **options}, "pty", site.folder / one, site.folder / other))


def not_controlling(path, flags):
    return os.open(path, flags | os.O_NOCTTY)


def test_several_shells_share_one_uart(site):
    line(site, "desk.ttyUSB0", "host.ttyS0", baud=115200)
    start(site, "Several shells")
    flood, shell = site.terminal("desk/board0"), site.terminal("desk/board3")
    flood.send(b"seq 1000000\r")
    flood.expect(b"\r\n100\r\n")
    shell.send(b"echo $CHIO_LINE\r")
    shell.expect(b"desk/board3")
    console = site.terminal("desk/console")
    with open(site.folder / "host.ttyS0", "wb", buffering=0, opener=not_controlling) as uart:
        wait_until(lambda: uart.write(b"[    9.000000] eth0: link up\r\n") and
                   b"link up" in console.drain(0.1), "the kernel's message")


def test_a_remote_console_is_logged_and_reached_over_a_radio(site):
    line(site, "hill.ttyS1", "host.ttyS0", baud=9600, delay=300, bit_errors=1e-4)
    site.own(NullModem(site.folder / "hill.ttyUSB0", site.folder / "router"))
    start(site, "A remote site")
    site.wait_line("hill/router", call="yes")
    router, log = site.own(Terminal.open(site.folder / "router")), site.folder / "log/router.log"
    router.send(b"link down\r\n")
    wait_until(lambda: log.exists() and "link down" in log.read_text(), "the console's log")

    operator = site.display([CHIOCTL, "attach", "hill/router"])
    site.wait_line("hill/router", owner="socket")
    operator.type("show version\r")
    router.expect(b"show version")
    router.send(b"Version 7\r\n")
    operator.wait_for("Version 7")
    wait_until(lambda: "Version 7" in log.read_text(), "the session in the log")


def test_a_chained_concentrator_carries_every_byte(site):
    site.own(NullModem(site.folder / "lab.ttyUSB0", site.folder / "annex.ttyS0"))
    start(site, "A second concentrator")
    terminal, program = site.call("annex/tty0", PIPE)
    data = bytes(range(256)) * 8
    terminal.send(data)
    assert_same(program.receive(len(data)), data)
    program.write(data)
    assert_same(terminal.read(len(data)), data)
