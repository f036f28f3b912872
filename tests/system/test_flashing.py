"""docs/recipes.md's upload: lrzsz's sb loads a file into a real U-Boot, over a delayed link."""

import os
import re
import shutil
import subprocess
import zlib
from pathlib import Path

import pytest

from harness import TIMEOUT, Terminal, wait_until

QEMU = "qemu-system-x86_64"
U_BOOT = Path("/usr/lib/u-boot/qemu-x86/u-boot.rom")
PROMPT = b"=> "

pytestmark = [pytest.mark.slow, pytest.mark.skipif(
    not (shutil.which(QEMU) and U_BOOT.exists()),
    reason="there is no QEMU or U-Boot; run contrib/install-deps guest")]


@pytest.fixture
def board():
    """The path of the serial port of a machine that runs U-Boot."""
    command = [QEMU, "-nodefaults", "-display", "none", "-bios", U_BOOT, "-serial", "pty"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True) as qemu:
        try:
            yield re.search(r"/dev/pts/\d+", qemu.stdout.readline())[0]
        finally:
            qemu.kill()


@pytest.mark.alone  # U-Boot gives up on a transfer after two seconds of silence
def test_sb_loads_a_file_into_u_boot(site, board, rng):
    pty, image = site.folder / "board", site.folder / "image.bin"
    image.write_bytes(rng.randbytes(4000))
    site.start(ports=[{"name": "board", "device": board, "baud": 115200}],
               lines=[{"match": "lab/board", "pty": pty, "follow": True}],
               via="serial", linesim={"baud": 115200, "delay": 100})

    with Terminal.open(pty) as console:
        def at_prompt():
            console.send(b"\003")
            return PROMPT in console.drain(0.3)

        wait_until(at_prompt, "U-Boot's prompt", 4 * TIMEOUT)
        console.send(b"loady 2000000\r")
        console.expect(b"Ready for binary (ymodem)")
    port = os.open(pty, os.O_RDWR | os.O_NOCTTY)
    with Terminal(os.dup(port)) as console:
        os.set_blocking(port, True)
        sent = subprocess.run(["sb", "-k", image], stdin=port, stdout=port, stderr=subprocess.PIPE,
                              timeout=4 * TIMEOUT)
        os.close(port)
        assert sent.returncode == 0, sent.stderr
        wait_until(at_prompt, "U-Boot's prompt")
        console.send(b"crc32 2000000 $filesize\r")
        console.expect(b"==> ")
        assert console.read(8).decode() == f"{zlib.crc32(image.read_bytes()):08x}"
