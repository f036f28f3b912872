"""`pty` lines: a PTY at the host, for programs that expect a serial device."""

import os
import signal
import subprocess

import pytest
import serial

from harness import PROMPT, SHELL, TIMEOUT, Terminal, all_bytes, assert_same, background, wait_until
from harness.display import Screen
from harness.site import PORTS

# What getty does. It opens the PTY as its terminal, and may first hang up whoever else has it.
GETTY = """
import ctypes, os, signal, sys
os.setsid()
fd = os.open(sys.argv[1], os.O_RDWR)
if sys.argv[2] == "vhangup":
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    assert ctypes.CDLL(None).vhangup() == 0
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    os.close(fd)
    fd = os.open(sys.argv[1], os.O_RDWR)
for standard in range(3):
    os.dup2(fd, standard)
os.system("stty sane")
os.execv(sys.argv[3], sys.argv[3:])
"""


@pytest.fixture
def pty(site):
    """The symlink of line lab/tty0. It is no display, and so gets local echo on any link."""
    site.start(lines=[{"match": "lab/*", "pty": site.folder / "host/%p"}], via="serial",
               linesim={"delay": 5}, ports=[{**PORTS[0], "term": "dumb"}])
    wait_until((site.folder / "host/tty0").exists, "the symlink")
    return site.folder / "host/tty0"


def call(site):
    terminal = site.terminal("tty0")
    site.wait_line("tty0", call="yes")
    return terminal


class Getty(subprocess.Popen):
    def __init__(self, pty, how="plain"):
        super().__init__(["/usr/bin/python3", "-Sc", GETTY, pty, how, *SHELL])

    def close(self):
        self.kill()
        self.wait(TIMEOUT)


def test_pyserial_passes_all_bytes_each_way_from_call_to_call(site, pty, rng):
    with serial.Serial(str(pty), 9600, timeout=TIMEOUT) as port:
        for _ in range(2):
            up, down = all_bytes(rng, 100_000), all_bytes(rng, 100_000)
            with call(site) as terminal:
                sending = background(terminal.send, up)
                assert_same(port.read(len(up)), up)
                sending.result()
                sending = background(port.write, down)
                assert_same(terminal.read(len(down)), down)
                sending.result()
            site.wait_line("tty0", call="no")


def test_screen_can_open_it_twice_in_a_row(site, pty):
    def free():
        try:
            Terminal.open(pty).close()
        except OSError:
            return False
        return True

    terminal = call(site)
    for word in "first", "second":
        screen = site.own(Screen(pty, site.folder))
        wait_until(lambda: screen.type(".") or terminal.drain(0.05), "screen to open the PTY")
        terminal.send(word.encode())
        screen.wait_for(word)
        screen.quit()
        wait_until(free, "the PTY to be free")
        terminal.drain(0.1)


def test_a_program_that_has_it_open_gets_all_of_calls_that_follow_closely(site, pty):
    program = site.own(Terminal.open(pty))
    for _ in range(3):
        with call(site) as terminal:
            terminal.send(b"0123456789" * 2000)  # in all, more than the kernel holds
        site.wait_line("tty0", call="no")
    call(site).send(b"end")
    assert_same(program.expect(b"end"), b"0123456789" * 6000 + b"end")


def test_what_nobody_was_there_to_read_does_not_reach_the_next_call(site, pty):
    with call(site) as terminal:
        terminal.send(b"old")
    site.wait_line("tty0", call="no", bytes_in="3")
    call(site).send(b"new")
    site.wait_line("tty0", bytes_in="6")
    assert site.own(Terminal.open(pty, flush=False)).read(3) == b"new"


def test_output_waits_for_a_call(site, pty):
    site.own(Terminal.open(pty)).send(b"early")
    site.wait_line("tty0", output="5")
    assert call(site).read(5) == b"early"


@pytest.mark.parametrize("how", ["plain", pytest.param("vhangup", marks=pytest.mark.root)])
def test_a_login_gets_local_echo_and_ends_with_its_call(site, pty, how):
    for _ in range(2):
        device = os.readlink(pty)
        getty = site.own(Getty(pty, how))
        with call(site) as terminal:
            terminal.expect(PROMPT.encode())
            site.wait_line("tty0", echo="dcc")
            sent = site.line("tty0")["bytes_out"]
            terminal.send(b"stty -echo; echo quiet")
            assert terminal.expect(b"quiet") == b"stty -echo; echo quiet"
            assert site.line("tty0")["bytes_out"] == sent
            terminal.send(b"\r")
            terminal.expect(PROMPT.encode())
            terminal.send(b"echo $((6 * 7))\r")
            assert terminal.expect(b"\r\n") == b"42\r\n"
        assert getty.wait(TIMEOUT) in (0, -signal.SIGHUP)
        assert os.readlink(pty) != device and pty.exists()


def test_a_reload_keeps_moves_or_removes_the_pty(site, pty):
    line = site.chiod.config["lines"][0]
    terminal, program = call(site), site.own(Terminal.open(pty))
    line["mode"] = "0604"
    site.chiod.reload()
    assert pty.stat().st_mode & 0o777 == 0o604
    terminal.send(b"kept")
    assert program.read(4) == b"kept"

    line["pty"] = site.folder / "host/moved-%p"
    site.chiod.reload()
    program.wait_for_hangup()
    assert not pty.is_symlink()
    site.own(Terminal.open(pty.with_name("moved-tty0"))).send(b"moved")
    assert terminal.read(5) == b"moved"

    site.chiod.config["lines"] = [{"match": "*", "command": SHELL}]
    site.chiod.reload()
    terminal.expect(PROMPT.encode())
    assert not list(pty.parent.iterdir())


def test_the_stop_key_is_data_to_a_pty_made_in_mid_call(site, pty):
    """A new PTY has `ixon` for a moment. A command can turn that off as quickly."""
    terminal = call(site)
    site.chiod.config["lines"][0]["pty"] = site.folder / "host/moved-%p"
    site.chiod.reload()
    program = site.own(Terminal.open(pty.with_name("moved-tty0")))
    for turn in b"first", b"second":
        terminal.send(b"\x13")
        assert program.read(1) == b"\x13"
        program.send(turn)
        assert terminal.read(len(turn)) == turn


def test_a_file_in_the_way_is_reported_and_left_until_it_goes(site):
    path = site.folder / "taken"
    path.write_text("mine")
    site.start(lines=[{"match": "lab/tty0", "pty": path}])
    site.chiod.wait_log(f"cannot make {path}")
    assert path.read_text() == "mine"
    path.unlink()
    wait_until(path.is_symlink, "the symlink")
