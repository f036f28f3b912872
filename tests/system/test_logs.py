"""Logs and spectators: what they get, and what they must never get."""

import re
import resource
import subprocess

import pytest

from harness import CHIOCTL, PIPE, PROMPT, SHELL, Terminal, assert_same, background, wait_until
from harness.device import Device

ROW = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z ([|*] .*)")
GAP = "* not logged while a program has the line, unless console is on"
ASK = ("stty -echo; printf 'word? '; read a; read b; stty echo; echo got ${#a} ${#b}; "
       "read c; echo bye $c; read c")


@pytest.fixture
def log(site):
    return site.folder / "logs/line.log"


@pytest.fixture
def device(site):
    return site.own(Device(site.folder / "ttyS0"))


def rows(log):
    """Without their times, which each must have."""
    return [ROW.fullmatch(row)[1] for row in log.read_text().splitlines()]


def wait_logged(log, text):
    wait_until(lambda: log.exists() and text in log.read_text(), f"{text!r} in the log")


def start(site, log, device=None, port={}, **line):
    """Returns the terminal on the line "it", which is the device or else a PTY's caller."""
    site.start(ports=[device.port("it", **port) if device else {"name": "it"}],
               lines=[{"match": "lab/it", "log": log, **line}])
    terminal = device or site.terminal("it")
    site.wait_line("it", call="yes")
    return terminal


def type_unheard(site, terminal, keys):
    """Types, and waits until chiod has the keys."""
    total = int(site.line("it")["bytes_in"]) + len(keys)
    terminal.send(keys)
    site.wait_line("it", bytes_in=str(total))


def assert_kept_secret(site, log):
    spectator = site.client()
    spectator.request("watch lab/it 4096")
    spectator.lines()
    assert spectator.watched and b"secret" not in spectator.watched
    site.chiod.stop()
    assert "secret" not in log.read_text()


def test_a_log_has_what_the_screen_showed_and_is_safe_to_read(site, profile, log):
    terminal = start(site, log)
    program = site.client("it")
    program.send(b"name? ")
    terminal.expect(b"name? ")
    assert program.read() == (b"", "empty")
    site.wait_line("it", echo="dcc")
    terminal.send("Adé\r".encode())
    program.receive_until("break")
    program.send(b"\033[2J\\\377\rx\r\n")
    terminal.expect(b"x\r\n")
    terminal.close()
    wait_logged(log, "hang-up")
    assert rows(log) == ["* call", "| name? Adé", r"| \033[2J\\\377\rx", "* hang-up"]
    assert log.stat().st_mode & 0o007 == 0


def test_output_from_before_the_concentrator_came_is_logged(site, log):
    site.configure(ports=[{"name": "it"}], lines=[{"match": "lab/it", "log": log}])
    site.chiod.start()
    site.client("it", PIPE).send(b"early")
    site.dccd.start()
    wait_logged(log, "early")


@pytest.mark.parametrize("kind", ["pty", "device"])
@pytest.mark.parametrize("settings", ["echo=off", PIPE])
def test_a_socket_programs_password_is_not_logged_whenever_it_is_typed(
        site, profile, log, device, kind, settings):
    terminal = start(site, log, device if kind == "device" else None)
    type_unheard(site, terminal, b"secret ahead\r")
    program = site.client("it", settings)
    program.send(b"word? ")
    assert program.receive(13) == b"secret ahead\r"
    terminal.send(b"secret asked\r")
    assert program.receive(13) == b"secret asked\r"
    program.request("close")
    type_unheard(site, terminal, b"secret late\r")

    program = site.client("it", "echo=off")
    program.request("flush input")
    program.set("echo=on")
    program.send(b"name? ")
    assert program.read() == (b"", "empty")
    terminal.send(b"Ada\r")
    program.receive_until("break")
    program.set("echo=off")
    terminal.send(b"secret\n")
    program.receive_until("break")
    program.request("close")
    type_unheard(site, terminal, b"secret\n")
    wait_logged(log, "name? Ada")
    assert_kept_secret(site, log)


@pytest.mark.parametrize("kind", ["pty", "device"])
@pytest.mark.parametrize("program", ["command", "pty"])
def test_a_unix_programs_password_is_not_logged(site, log, device, kind, program):
    path = site.folder / "host"
    line = {"command": ["/bin/sh", "-c", ASK]} if program == "command" else {"pty": path}
    terminal = start(site, log, device if kind == "device" else None, **line)
    if program == "pty":
        getty = subprocess.Popen(["setsid", "sh", "-c", f"exec <>{path} >&0; stty sane; {ASK}"])
    try:
        terminal.expect(b"word? ")
        terminal.send(b"secret\rsecret ahead\r")
        terminal.expect(b"got 6 12")
        terminal.send(b"Ada\r")
        wait_logged(log, "bye Ada")
        assert {"| word? got 6 12", "| Ada"} <= set(rows(log))
        assert_kept_secret(site, log)
    finally:
        if program == "pty":
            getty.kill()
            getty.wait()


def test_a_shell_logs_no_password_however_closely_it_follows_local_echo(site, log):
    terminal = start(site, log, command=SHELL)
    terminal.expect(PROMPT.encode())
    terminal.send(b"stty -echo; echo now$?; read a; stty echo; echo got ${#a}\r")
    terminal.expect(b"now0")
    terminal.send(b"secret\r")
    wait_logged(log, "got 6")
    assert_kept_secret(site, log)


@pytest.mark.parametrize("user", ["echo=off", "echo=on"])
def test_a_terminal_that_is_taken_for_a_console_keeps_its_password(site, log, device, user):
    path = site.folder / "host"
    start(site, log, device, **({"pty": path} if user == "pty" else {}))
    type_unheard(site, device, b"hello\r\n")
    spectator = site.client()
    spectator.request("watch lab/it")
    program = site.own(Terminal.open(path)) if user == "pty" else site.client("it", user)
    program.send(b"word? ")
    device.expect(b"word? ")
    type_unheard(site, device, b"secret\r\nsecret\nsecret, half ")
    program.close()
    if user != "pty":
        site.wait_line("it", owner="none")
    type_unheard(site, device, b"secret\r\nbye\r\n")
    spectator.wait_watched(b"bye\r\n")
    assert spectator.watched == b"bye\r\n"
    assert rows(log) == ["* call", "* taken for a console", "| hello", GAP, "| bye"]
    assert_kept_secret(site, log)


def raw_program(site, user):
    return site.own(Terminal.open(site.folder / "host")) if user == "pty" else \
        site.client("it", user)


def write_each(program, device, writes):
    for text in writes:
        program.send(text)
        device.expect(text)


@pytest.mark.parametrize("user", [PIPE, "pty", "echo=off wake=any"])
def test_what_a_raw_program_reads_is_not_logged_on_a_guess(site, log, device, user):
    start(site, log, device, **({"pty": site.folder / "host"} if user == "pty" else {}))
    type_unheard(site, device, b"hello\r\n")
    prompts = [[], [b"word? "], [b">"], [b"p", b"w", b":"], [b"word:\r\n"], [b"word:\n\r"],
               [b"word:", b"\r", b"\n"], [b"word:", b"\n", b"\r"], [b"wait\r", b"pw"]]
    if user == "echo=off wake=any":  # as libchio reads a password
        prompts.append([b"word:\r"])
    for number, writes in enumerate(prompts):
        client = raw_program(site, PIPE if user != "pty" else user)
        write_each(client, device, [b"a console client was here\r"])
        client.close()
        if user != "pty":
            site.wait_line("it", owner="none")
        program = raw_program(site, user)
        write_each(program, device, writes)
        type_unheard(site, device, b"secret %d\r\nsecret again\r\n" % number)
        program.close()
        if user != "pty":
            site.wait_line("it", owner="none")
    type_unheard(site, device, b"bye\r\n")
    assert rows(log) == ["* call", "* taken for a console", "| hello", GAP, "| bye"]
    assert_kept_secret(site, log)


@pytest.mark.parametrize("user", [PIPE, "pty"])
def test_a_console_is_logged_from_its_clients_first_enter(site, log, device, user):
    start(site, log, device, **({"pty": site.folder / "host"} if user == "pty" else {}))
    program = raw_program(site, user)
    type_unheard(site, device, b"unproven\r\n")
    write_each(program, device, [b"\r"])
    type_unheard(site, device, b"\r\n> ")
    write_each(program, device, [b"l", "é".encode(), b"\x7f", b"\033[A", b"s"])
    type_unheard(site, device, b"ls\r\n")
    assert rows(log) == ["* call", "* taken for a console", GAP, "| ", "| > ls"]


def test_a_console_is_logged_while_a_script_uses_attach(site, log, device):
    start(site, log, device)
    with subprocess.Popen([CHIOCTL, "-s", site.socket, "attach", "lab/it"], bufsize=0,
                          stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as script:
        try:
            script.stdin.write(b"version\n")
            device.expect(b"version")
            device.send(b"1.0\r\n")
            wait_logged(log, "| 1.0")
        finally:
            script.terminate()


def test_a_console_is_logged_while_somebody_only_looks_on_with_attach(site, log, device):
    start(site, log, device)
    type_unheard(site, device, b"before\r\n")
    site.display([CHIOCTL, "attach", "lab/it"]).wait_for("before")
    device.send(b"Booting\r\n")
    wait_logged(log, "Booting")


@pytest.mark.parametrize("user, console", [
    ("pty", "on"), ("pipe", "on"), ("pty", "auto"), ("pipe", "auto"),
    ("script", "auto"), ("send", "auto")])
def test_a_console_is_logged_and_what_is_typed_to_it_is_not(site, log, device, user, console):
    path = site.folder / "router"
    start(site, log, device, console=console, **({"pty": path} if user == "pty" else {}))
    if user == "pty":
        say = site.own(Terminal.open(path)).send
    elif user == "send":
        def say(text):
            assert site.chioctl("send", "-n", "lab/it", text).returncode == 0
            site.wait_line("it", owner="none")
    else:
        def say(text):
            program = site.client("it", PIPE if user == "pipe" else "echo=off")
            program.send(text)
            type_unheard(site, device, b"\r\nowned\r\n")
            program.request("close")
    say(b"secret first\r")
    device.expect(b"first\r")
    device.send(b"Booting\r\nPassword: ")
    wait_logged(log, "Password: ")
    say(b"secret\r")
    device.expect(b"secret\r")
    device.send(b"\r\nrouter>")
    wait_logged(log, "router>")
    assert {"| Booting", "| Password: ", "| router>"} <= set(rows(log))
    assert ("* taken for a console" in rows(log)) == (console == "auto")
    assert ("| owned" in rows(log)) == (user == "pipe")
    assert_kept_secret(site, log)


@pytest.mark.parametrize("line", [{}, {"pty": "router"}], ids=["socket", "pty"])
def test_a_console_that_nobody_reads_goes_on_being_logged(site, log, device, line):
    start(site, log, device, **line)
    said = [f"message {n:040}" for n in range(12_000)]
    device.send("".join(f"{text}\r\n" for text in said).encode())
    wait_logged(log, said[-1])
    assert [row[2:] for row in rows(log) if row[0] == "|"] == said


def test_a_spectator_gets_a_console_moving_that_nobody_reads(site, device):
    site.start(ports=[device.port("it")])
    site.wait_line("it", call="yes")
    device.send(b"x" * 30_000 + b"\r\nthe end")
    site.wait_line("it", input="16384")
    spectator = site.client()
    spectator.request("watch lab/it")
    spectator.wait_watched(b"the end")


@pytest.mark.parametrize("on_device, port, line, logged", [
    (False, {}, {"console": "on"}, "in"),
    (True, {}, {"console": "on"}, "in"),
    (True, {}, {"console": "off"}, "out"),
    (True, {"term": "tty37"}, {}, "out"),
])
def test_the_config_can_say_which_side_is_logged(site, log, device, on_device, port, line, logged):
    terminal = start(site, log, device if on_device else None, port, **line)
    site.client("it", PIPE).send(b"out\n")
    type_unheard(site, terminal, b"in\n")
    assert rows(log) == ["* call", f"| {logged}"]


def test_a_reload_follows_a_rotated_log_and_leaves_another_whole(site, log):
    start(site, log)
    program = site.client("it", PIPE)
    program.send(b"one ")
    site.chiod.reload()
    program.send(b"row\r\nold")
    rotated = log.rename(log.with_suffix(".1"))
    site.chiod.reload()
    program.send(b"new\r\n")
    assert rows(rotated) == ["* call", "| one row", "| old"]
    assert rows(log) == ["| new"]


def test_a_full_disk_stops_the_log_and_not_the_line(site, log):
    terminal = start(site, log)
    program = site.client("it", PIPE)
    unlimited = resource.prlimit(site.chiod.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(site.chiod.pid, resource.RLIMIT_FSIZE, (4000, unlimited[1]))
    for _ in range(3):
        program.send(b"x" * 3000)
        assert terminal.read(3000) == b"x" * 3000
    assert site.chiod.log().count(f"log is stopped until the next reload: {log}: File too") == 1

    resource.prlimit(site.chiod.pid, resource.RLIMIT_FSIZE, unlimited)
    site.chiod.reload()
    program.send(b"again\n")
    assert rows(log)[2:] == ["* resumed after a gap", "| again"]


def test_a_log_that_cannot_be_made_is_a_message(site, log):
    log.mkdir(parents=True)
    terminal = start(site, log)
    site.chiod.wait_log("log is stopped.*Is a directory")
    site.client("it", PIPE).send(b"works")
    assert terminal.read(5) == b"works"


def test_many_spectators_see_everything_and_a_slow_one_is_dropped(site, rng):
    site.start()
    terminal, program = site.call("tty0", PIPE)
    data = rng.randbytes(10_000)
    program.send(data)
    terminal.read(len(data))
    spectators = [site.client() for _ in range(100)]
    for replay, spectator in enumerate(spectators):
        spectator.request(f"watch lab/tty0 {50 * replay}")
    program.send(b"the end")
    for replay, spectator in enumerate(spectators):
        spectator.wait_watched(b"the end")
        assert spectator.watched == data[len(data) - min(50 * replay, 4096):] + b"the end"
    quick, slow, *others = spectators
    for spectator in others:
        spectator.close()
    site.wait_line("tty0", watchers="2")

    quick.watched.clear()
    terminal.read(7)
    for n in range(40):
        piece = rng.randbytes(60_000) + b"piece %d" % n
        received = background(terminal.read, len(piece))
        program.send(piece)
        quick.wait_watched(piece[-20:])
        assert_same(bytes(quick.watched), piece)
        assert_same(received.result(), piece)
        quick.watched.clear()
    site.wait_line("tty0", watchers="1")
