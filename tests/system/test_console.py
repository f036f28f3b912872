"""A serial link whose wire is also the host's console, with dccd and with bccterm."""

import os
import signal
import stat
import termios
import time
from pathlib import Path

import pytest

from harness import (CHIOD, PIPE, PROMPT, SOURCE, Terminal, assert_same, background,
                     wait_until)
from harness.console import Board

RELEASE = Path(os.environ.get("BCCTERM_RELEASE", SOURCE / "build-release"))
SECRET = b"a SECRET line of a call's output, in plain and ordinary words\r\n"
PANIC = b"[   99.000001] Kernel panic - not syncing: a test\r\n[   99.000002] ---[ end ]---"
COUNTDOWN = b"\r\nU-Boot 2023.01\r\nHit any key to stop autoboot:  3 "
ESCAPE = "\x1d"


@pytest.fixture
def board(scratch, rng):
    made = Board(scratch / "desk", scratch / "uart", rng)
    yield made
    made.close()


def start_dccd(site, board, **link):
    """Returns a terminal on the console. chiod is configured, but not started."""
    site.configure(via="serial", baud=460800, compress=False)
    site.chiod.config["links"][0]["device"] = board.uart
    site.dccd.config["link"].update(device=board.desk, console="board", **link)
    site.dccd.start()
    console = site.terminal("board")
    wait_until(lambda: console.send(b"\r") or board.heard, "a key to reach the board")
    wait_until(lambda: board.print(b"\n") or console.drain(0.05), "text to reach the console")
    console.send(b"!")
    board.print(b"!")
    console.expect(b"!")
    wait_until(lambda: board.heard.endswith(b"!"), "the last key")
    assert set(board.heard) <= set(b"\r!")
    return console


def start_chiod(site):
    site.chiod.start()
    site.wait_link()


def test_without_chiod_every_byte_passes_both_ways(board, site):
    console = start_dccd(site, board)
    data = bytes(range(256)) * 200
    board.heard.clear()
    sending = background(console.send, data)
    board.print(data[:4000])
    assert_same(console.read(4000), data[:4000])
    sending.result()
    wait_until(lambda: len(board.heard) >= len(data), "the keys")
    assert_same(bytes(board.heard), data)


@pytest.mark.parametrize("host", ["today's", "released"])
def test_the_kernel_is_shown_and_calls_and_noise_are_not(board, site, host):
    if host == "released":
        if not (RELEASE / "commit").exists():
            pytest.skip("there is no released chiod here")
        site.chiod.program = RELEASE / "chiod"
    console = start_dccd(site, board)
    start_chiod(site)
    terminal, program = site.call("tty0", PIPE)
    for number in range(5):
        message = b"[%5d.000000] usb 1-1: new high-speed USB device\r\n" % number
        program.send(SECRET * 30)
        board.print_in_a_frame(message)
        assert console.read(len(message)) == message
    board.damage = 0.3
    program.send(SECRET * 300)
    assert_same(terminal.read(450 * len(SECRET)), SECRET * 450)
    board.damage = 0
    terminal.send(b"keys")
    assert program.receive(4) == b"keys"

    program.send(SECRET * 300)
    board.print_in_a_frame(PANIC, crash=True)
    assert console.expect(b"---[ end ]---") == PANIC


@pytest.mark.slow
def test_a_countdown_after_a_crash_hears_only_keys_and_the_link_comes_back(board, site):
    console = start_dccd(site, board)
    start_chiod(site)
    terminal, program = site.call("tty0", PIPE)
    program.send(b"answered")  # only such a call is told of a restart
    terminal.expect(b"answered")
    board.print_in_a_frame(PANIC, crash=True)
    site.chiod.kill()
    console.expect(PANIC)
    # A key passes only once dccd takes the host for gone. It must then send nothing else.
    wait_until(lambda: console.send(b"<>") or b"<><>" in board.heard, "a key to pass")
    console.send(b"last")
    wait_until(lambda: board.heard.endswith(b"last"), "the last key")
    board.heard.clear()
    board.print(COUNTDOWN)
    terminal.send(b"typed at a call")
    for digit in b"21":
        board.print(b"\b\b\b %c " % digit)
        console.expect(b"\b\b\b %c " % digit)
        time.sleep(0.7)
    console.send(b" ")
    assert wait_until(lambda: board.heard, "the key") == b" "

    board.recover()
    start_chiod(site)
    terminal.expect(b"the host has restarted")


def test_when_chiod_stops_the_uart_is_as_it_was_and_is_a_terminal_again(board, site):
    console = start_dccd(site, board)
    modes = board.modes()
    modes[1] |= termios.OPOST
    modes[3] |= termios.ICANON
    modes[4] = modes[5] = termios.B9600
    board.set_modes(modes)
    before = board.modes()
    start_chiod(site)
    assert board.modes() != before
    site.chiod.stop()
    assert board.modes() == before
    board.print(b"# ")
    assert console.read(2) == b"# "
    console.send(b"reboot\r")
    wait_until(lambda: board.heard.endswith(b"reboot\r"), "the command")


def test_the_console_is_logged_while_nobody_watches_and_follows_a_reload(board, site):
    log = site.folder / "board.log"
    start_dccd(site, board, console_log=log).close()
    board.print(b"\r\nbooting \x1b[1mnow\r\n")
    wait_until(lambda: "Z | booting \\033[1mnow\n" in log.read_text(), log.read_text)

    log.rename(log.with_suffix(".old"))
    site.dccd.config["link"]["console"] = "uart"
    site.dccd.config["mode"] = "0640"
    site.dccd.reload()
    board.print(b"later\r\n")
    wait_until(lambda: log.exists() and log.read_text().endswith("| later\n"), "the new log")
    assert not site.path("board").is_symlink()
    assert stat.S_IMODE(site.path("uart").stat().st_mode) == 0o640

    del site.dccd.config["link"]["console"], site.dccd.config["link"]["console_log"]
    site.dccd.reload()
    wait_until(lambda: b"BCCTERM" in board.heard, "dccd to call as on any other wire")
    assert not site.path("uart").is_symlink()


@pytest.mark.parametrize("link, cause", [
    ({"console": "tty1"}, "tty1"),
    ({"console": "a/b"}, "console"),
    ({"console": "board", "profile": "classic"}, "needs the adaptive profile"),
    ({"console": "board", "duplex": "half"}, "full-duplex"),
    ({"console_log": "board.log"}, '"console"'),
])
def test_a_console_that_cannot_work_is_refused(site, link, cause):
    site.configure(via="serial")
    site.dccd.config["link"].update(link)
    result = site.dccd.run("-n")
    assert result.returncode == 1 and cause in result.stderr, result.stderr


def test_bccterm_is_a_plain_terminal_before_and_after_chiod(board, remote):
    with Terminal.open(board.uart) as uart:
        shell = remote.serve(["setsid", "--ctty", "sh", "-i"], stdin=uart.fd, stdout=uart.fd,
                             stderr=uart.fd, start_new_session=False)
        os.set_blocking(uart.fd, True)
    log = remote.folder / "board.log"
    user = remote.display("--log", log, board.desk, cols=200)
    user.wait_for("this is a plain terminal")
    user.type(f"stty sane; PS1='board# '; {CHIOD} --stdio\n")
    user.wait_for("now a link")
    wait_until(lambda: PROMPT.strip() in user.text().partition("now a link")[2], user.text)
    user.type("echo on $CHIO_LINE\r")
    user.wait_for("on bccterm/tty0")
    other = remote.display(board.desk)
    other.wait_for(PROMPT)
    board.print_in_a_frame(b"[    7.000000] eth0: link up\r\n")
    user.wait_for("eth0: link up")

    user.type(ESCAPE + "X")
    user.wait_for("has stopped")
    user.wait_for("board# ")
    assert "eth0" not in other.text()
    user.type("echo plain $((6 * 7))\r")
    user.wait_for("plain 42")
    other.wait_for("plain 42")
    assert "not found" not in user.text()
    for each in user, other:
        each.type(ESCAPE + ".")
        assert each.wait() == 0
    assert "| [    7.000000] eth0: link up\n" in log.read_text()
    shell.send_signal(signal.SIGHUP)


@pytest.mark.parametrize("flags, plain", [([], False), (["--console"], True)])
def test_with_a_key_bccterm_is_a_plain_terminal_only_if_asked(board, remote, site, flags, plain):
    user = remote.display("-o", f"key_file={site.keygen('own.key')}", *flags, board.desk)
    wait_until(lambda: "plain terminal" in user.text() or b"BCCTERM" in board.heard, user.text)
    user.type("secret\r")
    if plain:
        wait_until(lambda: b"secret" in board.heard, "the keys")
    else:
        calls = board.heard.count(b"BCCTERM")
        wait_until(lambda: board.heard.count(b"BCCTERM") > calls + 1, "two more calls")
        assert b"secret" not in board.heard


def test_after_a_panic_bccterms_keys_reach_the_boot_loader(board, remote):
    chiod = remote.chiod_on(board.uart)
    user = remote.display(board.desk)
    user.wait_for(PROMPT)
    board.print_in_a_frame(PANIC, crash=True)
    chiod.kill()
    user.wait_for("---[ end ]---")
    wait_until(lambda: user.type("<>") or b"<><>" in board.heard, "a key to pass")

    board.recover()
    remote.chiod_on(board.uart)
    user.wait_for("has restarted")
    user.wait_for(PROMPT, 2)
    user.type("exit 7\r")
    assert user.wait() == 7


def test_on_pipes_bccterm_neither_types_at_the_console_nor_shows_it(board, remote):
    copy = remote.start(board.desk, "--", "cat")
    copy.stdin.write(b"reboot -f\n")
    wait_until(lambda: len(remote.processes("bccterm")) == 2, "bccterm to open the device")
    board.print(b"login: ")
    remote.chiod_on(board.uart)
    assert copy.stdout.read(10) == b"reboot -f\n"
    board.print_in_a_frame(b"[    7.000000] eth0: link up\r\n")
    assert copy.communicate(b"more")[0] == b"more"
    assert b"reboot" not in board.heard
