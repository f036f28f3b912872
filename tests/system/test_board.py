"""A small chiod on a real kernel, whose only UART is also its console.

BCCTERM_STATIC names a chiod from contrib/build-static to try. Without it, this builds one that has
the same parts left out, which takes much less time.
"""

import os
import re
import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from harness import SOURCE, assert_same, wait_until
from harness.guest import BOOT_TIMEOUT, Guest
from harness.remote import Remote, receive_all

pytestmark = pytest.mark.guest

STATIC_MAX = 1_500_000  # bytes
PROMPT = "board# "
REFUSALS = {
    'device = "/dev/ttyS1"; compress = true;': "built without compression; .* -Dcompression=",
    'device = "/dev/ttyS1"; key_dir = "/etc";': "built without .* -Dtls=",
    'listen = "127.0.0.1:1974"; key_dir = "/etc";': "built without TLS; .* -Dtls=",
}


@pytest.fixture
def small_chiod(scratch):
    if "BCCTERM_STATIC" in os.environ:
        path = Path(shutil.copy(os.environ["BCCTERM_STATIC"], scratch / "chiod"))
        assert path.stat().st_size < STATIC_MAX
        return path
    features = re.findall(r"option\('([\w-]+)', type: 'feature'",
                          (SOURCE / "meson_options.txt").read_text())
    build = scratch / "small"
    for command in (["meson", "setup", "-Dbuildtype=plain", "-Dwerror=true", build, SOURCE,
                     *(f"-D{name}=disabled" for name in features)],
                    ["ninja", "-j2", "-C", build, "chiod/chiod"]):
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    needed = subprocess.check_output(["ldd", build / "chiod/chiod"], text=True)
    assert not re.search("ssl|crypto|zstd|systemd", needed)
    return build / "chiod/chiod"


@pytest.fixture
def remote(scratch, small_chiod):
    """The usual one's time would begin before the build, and is too short for a boot."""
    with closing(Remote(scratch, lifetime=2 * BOOT_TIMEOUT)) as made:
        yield made


def check_configs(guest):
    """A part that was left out is refused by name, and a config without one runs quietly."""
    for link, cause in REFUSALS.items():
        status, output = guest.attempt(f"echo 'links = ({{ {link} }});' >/c; chiod -n -c /c")
        assert status == 1 and re.search(cause, output), output
    guest.run("""echo 'links = ({ listen = "127.0.0.1:1974"; insecure = true; });' >/c""")
    guest.start("chiod -c /c 2>/log & echo $! >/pid")
    guest.wait("grep -q ready /log && kill $(cat /pid)")
    if "BCCTERM_STATIC" in os.environ:  # glibc misses its locale's files
        assert guest.run("head -n 1 /log") == "chiod: ready"


def see(user, text):
    """Waits for bytes, without the cost of drawing a screen."""
    return user.terminal.expect(text.encode(), 120)


def test_one_uart_gives_the_boot_three_shells_a_copy_a_port_and_the_panic(
        scratch, remote, small_chiod, rng):
    guest = remote.own(Guest(scratch, {"/bin/chiod": small_chiod}, ["ttyS0"],
                             append="console=ttyS0 panic=0"))
    device, port, log = guest.cable("ttyS0"), remote.port(), scratch / "console.log"
    first = remote.display("--log", log, "-L", f"{port}:127.0.0.1:80", device)
    see(first, "plain terminal")
    guest.boot()
    see(first, "Linux version")
    see(first, "Run /init as init process")
    check_configs(guest)

    guest.start(f"export PS1='{PROMPT}'; exec sh -i <>/dev/ttyS0 >&0 2>&0")
    see(first, PROMPT)
    modes = guest.run("stty -F /dev/ttyS0 -g")
    first.type("chiod --stdio\r")
    see(first, "now a link")
    shells = [first, remote.display(device), remote.display(device)]
    for shell in shells:
        see(shell, PROMPT)
        shell.type("echo on $(tty) $((6 * 7))\r")
    assert len({re.search(rb"/dev/pts/\d+ 42", see(shell, " 42\r\n"))[0] for shell in shells}) == 3

    data = rng.randbytes(20_000)
    copy = remote.start(device, "--", "tee", "/tmp/index.html")
    guest.start("for n in $(seq 20); do echo \"<3>message $n of 20\" >/dev/kmsg; sleep .1; done")
    assert_same(copy.communicate(data, 120)[0], data)
    assert copy.returncode == 0
    see(first, "message 1 of 20\r\n")
    for number in range(2, 21):
        shown = see(first, " of 20\r\n")
        assert re.fullmatch(rb"\[ *[\d.]+\] message %d of 20\r\n" % number, shown)

    guest.run("httpd -p 127.0.0.1:80 -h /tmp")
    web = remote.connect(port)
    web.sendall(b"GET / HTTP/1.0\r\n\r\n")
    assert_same(receive_all(web).partition(b"\r\n\r\n")[2], data)

    first.type("\x1dX")
    see(first, "has stopped")
    guest.wait("! pidof chiod")
    assert guest.run("stty -F /dev/ttyS0 -g") == modes
    first.type("echo plain $((6 * 7)); chiod --stdio\r")
    assert b"not found" not in see(first, "plain 42\r\n")
    see(first, PROMPT)

    shells[1].type("yes SECRET in a flood\r")
    see(shells[1], "flood\r\n" + "SECRET in a flood\r\n" * 50)
    guest.start("echo c >/proc/sysrq-trigger")
    panic = see(first, "---[ end Kernel panic - not syncing: sysrq triggered crash ]---")
    assert b"Call Trace:" in panic and b"SECRET" not in panic
    wait_until(lambda: "---[ end Kernel panic" in log.read_text(), "the panic in the log")
    assert "Linux version" in log.read_text() and "SECRET" not in log.read_text()
