"""The concentrators of a soak: one for each kind of link."""

import itertools

from harness import Terminal

MANY, FEW = 100, 4  # ports
NOISE = {"baud": 921600, "delay": 5, "bit_errors": 1e-5, "bursts": 1e-5, "drops": 1e-5,
         "inserts": 1e-5}
SLOW = {**NOISE, "baud": 230400}


def serial(linesim, **settings):
    return {"via": "serial", "linesim": linesim, **settings}


# The number of ports, and the other arguments of Site.add_concentrator().
LINKS = {
    "tls": (MANY, {"relay": True}),
    "serial": (MANY, serial(NOISE)),
    "half": (FEW, serial({**SLOW, "half_duplex": True, "key_up": 5}, duplex="half")),
    "air": (FEW, serial({**SLOW, "air_baud": 115200, "buffer": 512, "packet": 64,
                         "packet_loss": 0.01})),
    "7bit": (FEW, serial({**SLOW, "swallow_xon": True, "seven_bits": True}, alphabet="7bit")),
    "no-xon": (FEW, serial({**SLOW, "swallow_xon": True}, alphabet="no-xon")),
    "fec": (FEW, serial({**SLOW, "bit_errors": 3e-3})),
    "keyed": (FEW, serial(SLOW, keyed=True)),
    # A kernel's message is sent only once, so this line must neither damage it nor overrun.
    "console": (FEW, serial({"delay": 5}, baud=SLOW["baud"])),
}


def start_links(site, env):
    """Starts the daemons with `env` added to their environment, and returns the Console."""
    for name, (ports, settings) in LINKS.items():
        site.add_concentrator(name, [{"name": "tty", "count": ports}], **settings)
    site.dccds["console"].config["link"]["console"] = "board"
    uart = site.own(Terminal.open(site.folder / "console.host"))  # before chiod locks it
    for daemon in site.daemons():
        daemon.env.update(env)
    site.start()
    for name, (ports, _) in LINKS.items():
        site.wait_status(name, ports=str(ports))
    return Console(uart, site.terminal("console/board"))


class Console:
    """Plays the host's kernel, which prints on the UART that carries the link."""

    def __init__(self, uart, screen):
        self.uart, self.screen = uart, screen
        self.numbers = itertools.count()

    def print(self):
        message = b"[%5d.000000] usb 1-1: new high-speed USB device\r\n" % next(self.numbers)
        self.uart.send(message)
        self.screen.expect(message)
