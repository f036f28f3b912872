"""The released programs, which tests/build-release builds, work with today's."""

import os
import subprocess
from pathlib import Path

import pytest
import serial

from harness import (PIPE, PROMPT, SHELL, SOURCE, TIMEOUT, Refused, all_bytes, assert_same,
                     background, wait_until)
from harness.board import free_address, start_board, wait_port
from harness.data import assert_works
from harness.device import Device
from harness.options import SANITIZED

RELEASE = Path(os.environ.get("BCCTERM_RELEASE", SOURCE / "build-release"))
LINKS = {
    "tls": {"via": "tls"},
    "serial": {"via": "serial"},
    "noisy": {"via": "serial", "linesim": {"baud": 921600, "delay": 10, "bit_errors": 1e-5}},
    "classic": {"via": "serial", "profile": "classic"},
}

each_link = pytest.mark.parametrize("link", LINKS)
each_old_daemon = pytest.mark.parametrize("old", ["dccd", "chiod"])


@pytest.fixture(autouse=True)
def release():
    if not (RELEASE / "commit").exists():
        missing = RELEASE / "missing"
        pytest.skip(missing.read_text().strip() if missing.exists()
                    else f"run tests/build-release {RELEASE} first")


def start(site, old, **settings):
    """Starts the released daemon named `old` at one end of the link, and today's at the other."""
    site.configure(**settings)
    getattr(site, old).program = RELEASE / old
    return site.start()


def wait_local_echo(site, program, port):
    """Waits until the host has granted local echo and the concentrator has taken it up."""
    def echoing():
        program.request(f"dcc lab dump {port}")
        row = program.wait_event("dcc")
        assert program.wait_event("dcc") == "dcc done"
        return "local_echo=yes" in row.split()

    site.wait_line(port, echo="dcc", output="0")
    wait_until(echoing, "local echo")


@each_old_daemon
@each_link
def test_every_byte_crosses_both_ways_at_once(site, rng, old, link):
    terminal, program = start(site, old, **LINKS[link]).call("tty0", PIPE)
    size = 1_000_000 if link in ("tls", "serial") else 10_000
    typed, printed = all_bytes(rng, size), all_bytes(rng, size)
    jobs = [background(terminal.send, typed), background(terminal.read, size)]
    got = bytearray()
    for at in range(0, size, 5000):
        program.send(printed[at:at + 5000])
        got += program.receive(5000)
    assert_same(got, typed)
    assert_same(jobs[1].result(), printed)


@each_old_daemon
@each_link
def test_the_concentrator_echoes_for_a_socket_program_but_not_a_password(site, old, link):
    terminal, program = start(site, old, **LINKS[link]).call("tty1")
    assert program.read() == (b"", "empty")
    wait_local_echo(site, program, "tty1")
    terminal.send(b"ada\rsecret\r")
    assert terminal.read(5) == b"ada\r\n"
    assert site.line("tty1")["bytes_out"] == "0"
    assert program.receive_until("break") == b"ada\r"
    program.set("echo=off")
    assert program.receive_until("break") == b"secret\r"
    program.write(b"<END>")
    assert terminal.expect(b"<END>") == b"<END>"


@each_old_daemon
@each_link
def test_a_shell_gets_local_echo_and_can_be_interrupted(site, old, link):
    start(site, old, lines=[{"match": "lab/tty0", "command": SHELL}], **LINKS[link])
    terminal = site.terminal("tty0")
    terminal.expect(PROMPT.encode())
    wait_local_echo(site, site.client(), "tty0")
    sent = site.line("tty0")["bytes_out"]
    terminal.send(b"yes")
    assert terminal.read(3) == b"yes"
    site.wait_line("tty0", bytes_in="3")
    assert site.line("tty0")["bytes_out"] == sent
    terminal.send(b"\r")
    assert terminal.read(8) == b"\r\ny\r\ny\r\n"
    terminal.send(b"\x03")
    terminal.expect(PROMPT.encode())


@each_old_daemon
def test_a_cut_connection_resumes_with_nothing_lost(site, old):
    terminal, program = start(site, old, relay=True).call("tty0", PIPE)
    for _ in range(2):
        site.wire.cut()
        assert_works(terminal, program)


@each_old_daemon
@each_link
def test_one_end_can_be_upgraded_while_the_other_runs(site, old, link):
    site.configure(**LINKS[link])
    upgraded = site.dccd if old == "chiod" else site.chiod
    todays = upgraded.program
    site.chiod.program, site.dccd.program = RELEASE / "chiod", RELEASE / "dccd"
    site.start()
    upgraded.stop()
    if upgraded is site.dccd:
        wait_until(lambda: site.link().get("state") != "up", "the link to end")
    upgraded.program = todays
    upgraded.start()
    site.wait_link()
    assert_works(*site.call("tty0", PIPE))


def test_the_released_chioctl_works_with_todays_chiod(site):
    def chioctl(*args):
        return subprocess.run([RELEASE / "chioctl", "-s", site.socket, *args], check=True,
                              stdout=subprocess.PIPE, text=True, timeout=TIMEOUT).stdout

    terminal = site.start().terminal("tty0")
    site.wait_line("tty0", call="yes")
    assert chioctl("status").splitlines()[1].split()[:2] == ["lab", "up"]
    assert '"lab/tty3"' in chioctl("lines", "--json")
    assert 'bccterm_link_up{link="lab"} 1' in chioctl("metrics")
    chioctl("set", "lab/tty1", "cps=30")
    assert "30" in chioctl("ports", "lab/tty1").split()
    chioctl("send", "lab/tty0", "hello")
    terminal.expect(b"hello")
    answer = background(chioctl, "read", "--prompt", "name?", "lab/tty0")
    terminal.expect(b"name?")
    terminal.send(b"Ada\r")
    assert answer.result() == "Ada\n"
    chioctl("hangup", "lab/tty0")
    terminal.wait_for_hangup()


@pytest.fixture(params=["released library", "today's library"])
def library(request, installed):
    """The environment in which a released program finds one libchio or the other."""
    if request.param == "released library":
        return {"LD_LIBRARY_PATH": str(RELEASE)}
    env = {"LD_LIBRARY_PATH": str(next(installed.rglob("libchio.so.1")).parent)}
    if SANITIZED:  # the sanitizer's runtime must be loaded before the library that needs it
        env["LD_PRELOAD"] = subprocess.check_output(["cc", "-print-file-name=libasan.so"],
                                                    text=True).strip()
    return env


def test_the_released_login_example_works_with_todays_chiod(site, library):
    site.start().display([RELEASE / "login", "lab/*", "60000"], {"PASSWORD": "sesame", **library})
    terminal = site.terminal("tty0")
    terminal.expect(b"name: ")
    terminal.send(b"Ada\rsesame\r")
    assert terminal.expect(b".\r\n") == b"Ada\r\npassword: \r\nWelcome, Ada.\r\n"


def test_the_released_chat_example_works_with_todays_chiod(site, library):
    site.start().display([RELEASE / "chat", "lab/*"], library)
    terminals = []
    for port in "tty0", "tty1":
        terminals.append(site.terminal(port))
        terminals[-1].expect(b"Welcome to the room.\r\n")
    terminals[1].send(b"hi\r")
    terminals[0].expect(b"lab/tty1: hi\r\n")


@each_old_daemon
def test_a_serial_link_with_a_key_does_not_fall_back_for_a_released_daemon(site, old):
    site.configure(via="serial", keyed=True)
    getattr(site, old).program = RELEASE / old
    if old == "dccd":
        del site.dccd.config["link"]["key_file"]
    else:
        del site.chiod.config["links"][0]["key_dir"]
    for daemon in site.daemons():
        daemon.start()
    (site.chiod if old == "dccd" else site.dccd).wait_log("has no key, or is too old")
    assert ": up" not in site.dccd.log() + site.chiod.log()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_old_concentrator_is_named_when_a_program_wants_a_speed_and_the_link_goes_on(site):
    address = free_address(site)
    device = start_board(site, {"rfc2217": address}, kind=Device, dccd=RELEASE / "dccd")
    with pytest.raises(ValueError, match="rejected value"):
        serial.serial_for_url(f"rfc2217://{address}?timeout={TIMEOUT}")
    site.chiod.wait_log("lab/dev: .* its dccd is too old")
    program = site.client("dev", PIPE + " dtr=off")
    wait_port(site, modem="rts", calls="1")
    with pytest.raises(Refused, match="unsupported the dccd of lab/dev is too old"):
        program.set("baud=300")
    assert_works(device, program)


def test_the_old_chioctl_says_who_took_its_line(site):
    site.start()
    old = site.display([RELEASE / "chioctl", "attach", "lab/tty0"])
    old.wait_for("leaves")
    site.client().request("take lab/tty0")
    old.wait_for("lab/tty0 was taken over by user")


def test_bccterm_gets_the_line_of_an_old_chiod_and_asks_it_for_nothing(site, remote):
    near, far = remote.cable()
    site.chiod.config.update(links=[{"device": far}], lines=[{"match": "*", "command": SHELL}])
    site.chiod.program = RELEASE / "chiod"
    site.chiod.start()
    refused = remote.run(near, "--", "true")
    assert refused.returncode == 255 and b"chiod is too old" in refused.stderr
    display = remote.display(near)
    display.wait_for(PROMPT)
    display.type("stty size\r")
    display.wait_for("24 80")


@each_old_daemon
@pytest.mark.parametrize("by", ["idle", "operator"])
def test_the_host_can_end_a_call(site, old, by):
    terminal, program = start(site, old).call("tty0")
    if by == "idle":
        program.set("discipline=cpv idle=1")
        program.read()
    else:
        program.request("dcc lab hangup tty0")
    terminal.wait_for_hangup()
