"""Interrupt keys, flow control, BREAK and file transfers on lines with a PTY at the host."""

import fcntl
import itertools
import os
import struct
import subprocess
import termios
import time

import pytest

from harness import (PROMPT, RAW_CAT, SHELL, TIMEOUT, Terminal, all_bytes, assert_same,
                     wait_until, wait_until_steady)

DELAY = {"delay": 10}
INTR, QUIT, SUSP, LNEXT, STOP, START = (bytes([c]) for c in b"\x03\x1c\x1a\x16\x13\x11")
COUNT = 9000
NUMBERS = b"".join(b"%d\r\n" % n for n in range(1, COUNT + 1))  # more than a port's PTY holds
MORE_THAN_A_PTY = 32 << 10


def start(site, script, **link):
    """Every line runs the script."""
    site.start(lines=[{"match": "*", "command": ["sh", "-c", script], "directory": site.folder}],
               **{"via": "tcp", "linesim": DELAY, **link})


def start_shell(site, **link):
    site.start(lines=[{"match": "*", "command": SHELL}], **link)
    terminal = site.terminal("tty0")
    terminal.expect(PROMPT.encode())
    return terminal


def wait_for_file(site, name):
    wait_until((site.folder / name).exists, f"the command to make {name}")


def unread(terminal):
    return struct.unpack("i", fcntl.ioctl(terminal.fd, termios.FIONREAD, bytes(4)))[0]


def back_up_output(site, stty):
    """Returns a terminal that hasn't read NUMBERS, from a program that will report signals."""
    start(site, f"stty {stty}; trap 'touch signalled' INT QUIT TSTP; seq {COUNT}; "
                "touch printed; until read -r line; do :; done; touch read; echo END; exec cat")
    terminal = site.terminal("tty0")
    wait_for_file(site, "printed")
    site.wait_line("tty0", bytes_out=str(len(NUMBERS)), output="0")
    return terminal


@pytest.mark.parametrize("stty, keys", [
    ("sane", INTR), ("sane", QUIT), ("sane", SUSP), ("intr @", b"@"), ("-icanon", LNEXT + INTR),
    ("sane", LNEXT + LNEXT + INTR), ("istrip", b"\x83"),
])
def test_an_interrupt_key_discards_the_output(site, stty, keys):
    terminal = back_up_output(site, stty)
    terminal.send(keys)
    wait_for_file(site, "signalled")
    terminal.send(b"\r")
    wait_for_file(site, "read")
    wait_until(lambda: unread(terminal) < 100, "the port to be flushed")
    assert len(terminal.expect(b"END")) < 100


@pytest.mark.parametrize("stty, keys, signals", [
    ("noflsh", INTR, True), ("-isig", INTR, False), ("sane", LNEXT + INTR, False),
    ("intr @", INTR, False), ("intr undef", b"\0", False),
])
def test_no_other_key_discards_any(site, stty, keys, signals):
    terminal = back_up_output(site, stty)
    for key in keys + b"\r":
        terminal.send(bytes([key]))
    wait_for_file(site, "read")
    assert_same(terminal.expect(b"END")[:len(NUMBERS)], NUMBERS)
    assert (site.folder / "signalled").exists() == signals


def test_a_programs_own_flush_loses_nothing_that_has_left_its_pty(site):
    flush = "import termios; termios.tcflush(0, termios.TCIOFLUSH)"
    start(site, f"seq {COUNT}; read -r go; /usr/bin/python3 -Sc '{flush}'; touch flushed; echo END")
    terminal = site.terminal("tty0")
    site.wait_line("tty0", bytes_out=str(len(NUMBERS)))
    terminal.send(b"\r")
    wait_for_file(site, "flushed")
    assert_same(terminal.expect(b"END"), NUMBERS + b"\r\nEND")


@pytest.mark.parametrize("link, baud", [("adaptive", 115200), ("adaptive", 9600),
                                        ("classic", 9600)])
def test_little_of_a_flood_follows_the_interrupt_key(site, link, baud):
    terminal = start_shell(site, via="serial", linesim={"baud": baud, "delay": 50}, profile=link,
                           compress=False)
    terminal.send(b"yes\r")
    terminal.read(baud // 10)
    wait_until(lambda: int(site.line("tty0")["output"]) > 10000, "the flood to back up")
    terminal.drain()
    terminal.send(INTR)
    # Three seconds' worth allows for a busy machine. The host holds a good deal more.
    assert len(terminal.expect(PROMPT.encode())) < min(3 * baud // 10, 12000)


def test_an_interrupt_passes_floods_both_ways_on_other_ports(site):
    terminal = start_shell(site, via="serial", linesim={"baud": 38400, **DELAY}, compress=False)
    printing, pasting = site.terminal("tty1"), site.terminal("tty2")
    printing.send(b"yes\r")
    pasting.send(b"stty -echo; cat >/dev/null\r" + b"a long paste\r" * 4000)
    terminal.send(b"echo sle''eping; cat\r")
    terminal.expect(b"sleeping")
    wait_until(lambda: int(site.line("tty1")["output"]) > 10000, "the flood to back up")
    terminal.send(b"line\r")
    terminal.expect(b"line\r\nline\r\n")
    terminal.send(INTR)
    terminal.expect(PROMPT.encode())
    assert int(site.line("tty2")["bytes_in"]) < 13 * 4000


@pytest.mark.parametrize("link", [{}, {"baud": 38400}], ids=["unread", "unsent"])
def test_an_interrupt_passes_a_flood_on_its_own_port_and_none_of_it_is_left(site, link):
    start(site, "stty -echo; trap 'echo interrupted; exec cat' INT; echo ready; "
                "while :; do sleep 1; done",
          via="serial", linesim={**DELAY, **link}, compress=False)
    terminal = site.terminal("tty0")
    terminal.expect(b"ready\r\n")
    terminal.send(b"flood\r" * (8000 if link else 18000))
    wait_until(lambda: int(site.line("tty0")["bytes_in"]) > (500 if link else 64000), "the flood")
    terminal.send(INTR + b"after\r")
    assert terminal.expect(b"after\r\n") == b"interrupted\r\nafter\r\n"
    assert int(site.line("tty0")["bytes_in"]) < (40000 if link else 100000)


def test_an_interrupt_passes_a_short_backlog_that_has_no_credit(site):
    start(site, "stty -echo; trap 'echo interrupted' INT; echo ready; sleep 100", linesim=None)
    terminal = site.terminal("tty0")
    terminal.expect(b"ready\r\n")
    for sent in itertools.count(100, 100):
        terminal.send(b"123456789\r" * 10)
        try:
            wait_until(lambda: site.line("tty0")["bytes_in"] == str(sent), "the keys", 1)
        except TimeoutError:
            break
    terminal.send(INTR)
    terminal.expect(b"interrupted")


def test_input_that_an_interrupt_overtook_does_not_reach_the_next_command(site):
    """The link is slow, so the first command has ended before the interrupt key itself comes."""
    start(site, "stty -echo; [ ! -e begun ] || { echo again; exec cat; }; : >begun; "
          "echo ready; exec sleep 100", linesim={"delay": 150})
    terminal = site.terminal("tty0")
    terminal.expect(b"ready\r\n")
    terminal.send(b"123456789\r" * 7500)
    wait_until(lambda: int(site.line("tty0")["bytes_in"]) > 50_000, "the paste to fill the host")
    wait_until_steady(lambda: site.line("tty0")["bytes_in"], "the paste", 1)
    terminal.send(INTR)
    wait_until(lambda: site.line("tty0").get("pid", "0") == "0", "the command to end")
    terminal.send(b"fresh\r")
    terminal.expect(b"again\r\n")
    terminal.send(b"last\r")
    assert b"789" not in terminal.expect(b"last\r\n")
    assert b"^C" not in terminal.seen and terminal.seen.count(b"again") == 1


def test_a_quoted_interrupt_key_in_a_paste_is_data(site):
    start(site, "stty -echo; trap 'echo interrupted' INT; echo ready; head -101 | wc -c")
    terminal = site.terminal("tty0")
    terminal.expect(b"ready\r\n")
    terminal.send(b"123456789\r" * 100 + LNEXT + INTR + b"\r")
    assert terminal.expect(b"\r\n") == b"1002\r\n"


def test_a_line_too_long_for_the_kernel_does_not_hold_up_the_next(site):
    start(site, "stty -echo; echo ready; read -r long; read -r next; echo $next")
    terminal = site.terminal("tty0")
    terminal.expect(b"ready")
    terminal.send(b"x" * 300_000 + b"\rshort\r")
    terminal.expect(b"short")


def test_the_stop_and_start_keys_need_no_answer_from_the_host(site):
    start(site, f"seq {COUNT}; exec cat", via="serial")
    terminal = site.terminal("tty0")
    site.wait_line("tty0", bytes_out=str(len(NUMBERS)), output="0")
    wait_until_steady(lambda: site.link()["wire_out"], "the link", 0.1)
    site.wire.black_hole()
    terminal.send(STOP)
    time.sleep(0.2)  # reading sooner could make room before the key has been seen
    assert len(terminal.drain(0.3)) < MORE_THAN_A_PTY
    terminal.send(START)
    terminal.expect(b"\r\n%d\r\n" % COUNT)
    assert_same(bytes(terminal.seen), NUMBERS)


@pytest.mark.parametrize("restart", ["key", "interrupt", "stty"])
def test_a_stopped_flood_stays_stopped_until_it_is_restarted(site, restart):
    os.mkfifo(site.folder / "gate")
    start(site, "trap 'echo END' INT; (read -r go <gate; exec /usr/bin/python3 -Sc 'import termios;"
                " m = termios.tcgetattr(1); m[0] &= ~termios.IXON; termios.tcsetattr(1, 0, m)') &"
                " seq 50000 && echo END; exec cat")
    terminal = site.terminal("tty0")
    wait_until(lambda: int(site.line("tty0").get("output", 0)) > 16000, "the flood to back up")
    terminal.send(STOP)
    site.wait_line("tty0", bytes_in="1")
    wait_until_steady(lambda: site.link()["bytes_out"], "the link", 0.2)
    terminal.send(b"other keys")
    assert len(terminal.drain(0.3)) < MORE_THAN_A_PTY
    if restart == "stty":
        (site.folder / "gate").write_text("go\n")
    else:
        terminal.send(START if restart == "key" else INTR)
    terminal.expect(b"END")
    if restart != "interrupt":
        assert terminal.seen.count(b"\r\n") >= 50000


def test_without_ixon_the_stop_key_is_data(site):
    site.start(lines=[{"match": "*", "command": RAW_CAT}], linesim=DELAY)
    terminal = site.terminal("tty0")
    terminal.expect(b"READY")
    terminal.send(STOP)
    assert terminal.read(1) == STOP


def raw_cat_on_paper(site):
    site.start(lines=[{"match": "*", "command": RAW_CAT, "env": ["TERM=dumb"]}])
    terminal = site.terminal("tty0")
    terminal.expect(b"READY")
    return terminal


def test_a_raw_cat_gives_back_just_what_it_got_even_key_by_key(site, rng):
    """With the paper's echo. test_unix_display.py has the same for a display."""
    terminal, shown = raw_cat_on_paper(site), b""
    keys = [b"a", b"b", b"c", b"d", b"\r\n", b"\xc3", b"\xa9", b"\xe6\x97", "é".encode()]
    sent = [rng.choice(keys) for _ in range(1000)] + [b"\r\n"]
    for key in sent:
        terminal.send(key)
        time.sleep(0.001)
        if key == b"\r\n":  # the next test types on without waiting
            shown += terminal.expect(key)
    assert_same(shown, b"".join(sent))
    assert int(site.line("tty0")["bytes_out"]) < len(terminal.seen)


def test_keys_typed_ahead_of_a_line_end_leave_just_what_the_program_wrote(site, rng):
    """A late echo can pass for that of the same key typed again, so a key may be rubbed out."""
    terminal = raw_cat_on_paper(site)
    sent = [rng.choice(["a", "b", "c", "d", "é", "\r\n"]) for _ in range(1000)] + ["\r\nEND"]
    for key in sent:
        terminal.send(key.encode())
        time.sleep(0.001)
    page = []
    for character in terminal.expect(b"END").decode().replace("\b \b", "\b"):
        if character == "\b":
            assert page.pop() not in "\r\n"
        else:
            page.append(character)
    assert_same("".join(page).encode(), "".join(sent).encode())
    assert int(site.line("tty0")["bytes_out"]) < len(terminal.seen)


@pytest.mark.parametrize("stty, answer", [
    ("brkint", b"interrupted"), ("brkint noflsh", b"interrupted"), ("-brkint", b" 00 2e"),
    ("ignbrk", b" 2e 2e"),
])
def test_break_does_what_the_modes_say(site, stty, answer):
    master, slave = os.openpty()
    terminal = site.own(Terminal(master))
    site.own(Terminal(slave))
    start(site, f"stty -icanon -echo {stty}; trap 'echo interrupted; exit' INT; "
                "(echo ready; exec od -An -tx1 -N2)",
          ports=[{"name": "tty0", "device": os.ttyname(slave), "baud": 9600}])
    terminal.expect(b"ready\r\n")
    # A PTY has no BREAK. With PARMRK off, it passes on what a driver would make of one.
    modes = termios.tcgetattr(slave)
    modes[0] &= ~termios.PARMRK
    termios.tcsetattr(slave, termios.TCSANOW, modes)
    terminal.send(b"\xff\0\0" + (b"" if stty.startswith("brkint") else b".."))
    assert terminal.expect(b"\r\n") == answer + b"\r\n"


class Zmodem(subprocess.Popen):
    def __init__(self, script, terminal, folder):
        os.set_blocking(terminal.fd, True)
        super().__init__(["sh", "-c", script], stdin=terminal.fd, stdout=terminal.fd,
                         stderr=subprocess.DEVNULL, cwd=folder)

    def close(self):
        self.kill()
        self.wait(TIMEOUT)


@pytest.mark.parametrize("direction", ["up", "down"])
@pytest.mark.parametrize("kind, link", [("command", "adaptive"), ("command", "classic"),
                                        ("pty", "adaptive")])
def test_zmodem_moves_a_binary_file(site, rng, kind, link, direction):
    host, near = site.folder / "host", site.folder / "near"
    source, target = (near, host) if direction == "up" else (host, near)
    # rz is not waited for: on any PTY, sz's last flush may throw away its own last message.
    send, receive = "sz -qb file && touch ../sent", "exec rz -qb"
    near_command, host_command = (send, receive) if direction == "up" else (receive, send)
    data = all_bytes(rng, 200_000 if link == "adaptive" else 10_000)
    host.mkdir()
    near.mkdir()
    (source / "file").write_bytes(data)
    line = {"command": SHELL, "directory": host} if kind == "command" else {"pty": host / "pty"}
    site.start(lines=[{"match": "lab/tty0", **line}], linesim=DELAY, profile=link)
    terminal = site.terminal("tty0")
    site.wait_line("tty0", call="yes")
    if kind == "command":
        terminal.expect(PROMPT.encode())
        terminal.send(host_command.encode() + b"\r")
    else:
        site.own(Zmodem(host_command, site.own(Terminal.open(host / "pty")), host))
    site.own(Zmodem(near_command, terminal, near))
    wait_for_file(site, "sent")
    assert_same((target / "file").read_bytes(), data)
