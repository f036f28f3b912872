"""A site with one serial device, as the line lab/dev, for tests that flash or script it."""

import os
import signal
from contextlib import contextmanager
from pathlib import Path

from .client import pairs
from .device import Uart
from .wait import wait_until
from .wire import reserve_port

DELAYED = {"via": "tcp", "linesim": {"delay": 40}}


def start_board(site, line=None, port=None, kind=Uart, dccd=None, **link):
    """Returns the device. `line` and `port` are its settings at the host and the concentrator.

    `dccd` is another program to run as the concentrator.
    """
    device = site.own(kind(site.folder / "ttyS0"))
    site.configure(ports=[device.port(**port or {})], lines=[{"match": "lab/dev", **(line or {})}],
                   **link)
    if kind is Uart:
        device.install(site.dccd)
    site.dccd.program = dccd or site.dccd.program
    site.start()
    site.wait_line("dev", call="yes")
    return device


def free_address(site):
    """An address on loopback for `rfc2217`."""
    return f"127.0.0.1:{site.own(reserve_port('127.0.0.1')).getsockname()[1]}"


def port_row(site, port="dev"):
    """The concentrator's row of `dump` for a port."""
    with site.client() as client:
        client.request(f"dcc lab dump {port}")
        return pairs(client.wait_event("dcc"))


def wait_port(site, **wanted):
    wait_until(lambda: wanted.items() <= port_row(site).items(),
               lambda: f"{wanted} in {port_row(site)}")


@contextmanager
def paused(daemon):
    """Stops a daemon, so that it finds at once all that has happened meanwhile."""
    stat = Path(f"/proc/{daemon.pid}/stat")
    os.kill(daemon.pid, signal.SIGSTOP)
    try:
        wait_until(lambda: stat.read_text().rpartition(")")[2].split()[0] == "T", "it to stop")
        yield
    finally:
        os.kill(daemon.pid, signal.SIGCONT)
