"""How `command` lines start, restart and hang up their programs."""

import json
import os
import pwd
import signal
import termios
import time

import psutil
import pytest

from harness import PROMPT, RAW_CAT, SHELL, all_bytes, assert_same, wait_until

REPORT = ["/usr/bin/python3", "-Sc", """
import json, os
print(json.dumps({
    "env": dict(os.environ), "folder": os.getcwd(), "size": os.get_terminal_size()[::-1],
    "ids": [*os.getresuid(), *os.getresgid()], "groups": os.getgroups(),
    "tty_owner": os.fstat(0).st_uid, "leader": os.getsid(0) == os.tcgetpgrp(0) == os.getpid(),
}))"""]


def start(site, command, line=None, **link):
    command = ["sh", "-c", command] if isinstance(command, str) else command
    line = {"match": "*", "command": command, "directory": site.folder, **(line or {})}
    site.start(lines=[line], **{"via": "tcp", "linesim": {"delay": 5}, **link})


def report(site, port="tty0"):
    return json.loads(site.terminal(port).expect(b"\r\n"))


def children(site):
    return psutil.Process(site.chiod.pid).children()


def test_a_command_is_told_its_line_and_gets_its_folder_and_variables(site):
    site.chiod.env.update(KEPT="yes", COLUMNS="7", STY="1.pts")
    start(site, REPORT, {"env": ["GREETING=a b=$c"]})
    told = report(site, "tty2")
    assert {"CHIO_LINE": "lab/tty2", "TERM": "vt100", "GREETING": "a b=$c",
            "KEPT": "yes"}.items() <= told["env"].items()
    assert not {"COLUMNS", "STY"} & told["env"].keys()
    assert (told["folder"], told["size"], told["leader"]) == (str(site.folder), [24, 80], True)


@pytest.mark.root
def test_a_command_runs_as_its_user_with_nothing_of_roots(site):
    site.chiod.env["PRIVATE"] = "root's"
    user = pwd.getpwnam("daemon")
    start(site, REPORT, {"user": "daemon", "directory": None})
    told = report(site)
    assert told["ids"] == [user.pw_uid] * 3 + [user.pw_gid] * 3
    assert set(told["groups"]) == set(os.getgrouplist("daemon", user.pw_gid))
    assert (told["tty_owner"], told["folder"]) == (user.pw_uid, user.pw_dir)
    assert (told["env"]["USER"], told["env"]["HOME"]) == ("daemon", user.pw_dir)
    assert "PRIVATE" not in told["env"]


def test_a_ports_config_gives_the_size_and_term(site):
    start(site, REPORT, ports=[{"name": "tty0", "term": "adm3a", "rows": 12, "cols": 40}])
    told = report(site)
    assert (told["env"]["TERM"], told["size"]) == ("adm3a", [12, 40])


@pytest.mark.parametrize("link", ["adaptive", "classic"])
def test_a_size_set_on_the_port_reaches_the_program(site, link):
    start(site, "trap 'stty size' WINCH; stty size; while :; do read -r line; done", profile=link,
          ports=[{"name": "tty0", "rows": 12, "cols": 40}])
    site.chiod.process.send_signal(signal.SIGSTOP)  # so that the size is set before the start
    terminal = site.terminal("tty0")
    termios.tcsetwinsize(terminal.fd, (50, 132))
    site.chiod.process.send_signal(signal.SIGCONT)
    terminal.expect(b"50 132\r\n")
    termios.tcsetwinsize(terminal.fd, (30, 100))
    terminal.expect(b"30 100\r\n")


def test_a_command_inherits_no_descriptor_and_no_signal_settings(site):
    def spoil():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGQUIT, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR2])

    site.configure(lines=[{"match": "*", "command": ["/bin/cat"]}])
    with open("/dev/null") as inherited:
        site.chiod.start(preexec_fn=spoil, pass_fds=[inherited.fileno()])
    site.dccd.start()
    for port in "tty0", "tty1":
        terminal = site.terminal(port)
        terminal.send(b"up\r")
        terminal.expect(b"up\r\nup\r\n")
    pid = site.line("tty1")["pid"]
    assert sorted(os.listdir(f"/proc/{pid}/fd")) == ["0", "1", "2"]
    with open(f"/proc/{pid}/status") as status:
        masks = [row.split()[1] for row in status if row.startswith(("SigBlk", "SigIgn"))]
    assert [int(mask, 16) for mask in masks] == [0, 0]


def test_calls_leave_no_process_and_no_descriptor(site):
    start(site, SHELL)
    site.terminal("tty3").expect(PROMPT.encode())
    wait_until(lambda: len(children(site)) == 1, "the first command")
    descriptors = site.chiod.descriptors()
    for last_words in b"", b"exit\r", b"sleep 100\r", b"yes\r", b"\x13echo stopped\r":
        with site.terminal("tty0") as terminal:
            terminal.expect(PROMPT.encode())
            terminal.send(last_words)
    wait_until(lambda: len(children(site)) == 1, lambda: f"the end of {children(site)}")
    wait_until(lambda: site.chiod.descriptors() <= descriptors, "the PTYs to be closed")


def test_the_next_key_starts_it_again_and_is_its_first(site):
    start(site, "stty -echo; read -r word; echo got $word")
    terminal = site.terminal("tty0")
    for word in b"one", b"two":
        terminal.send(word + b"\r")
        terminal.expect(b"got " + word + b"\r\n")
        site.wait_line("tty0", pid="0")


def test_a_command_that_exits_at_once_is_started_once_a_second_at_most(site):
    start(site, "echo started")
    began = time.monotonic()
    terminal = site.terminal("tty0")
    terminal.expect(b"started")
    assert terminal.drain(1.2).strip() == b"", "it was started with no key"
    while terminal.seen.count(b"started") < 3:
        terminal.send(b"k")
        terminal.drain(0.01)
    assert time.monotonic() - began >= 2


@pytest.mark.parametrize("line, complaint", [
    ({"command": ["no-such-program"]}, "cannot run no-such-program: No such file or directory"),
    ({"directory": "/no/such"}, "cannot enter /no/such: No such file or directory"),
])
def test_a_command_that_cannot_run_says_why_to_the_caller_and_the_log(site, line, complaint):
    start(site, "true", line)
    site.terminal("tty0").expect(f"chiod: {complaint}\r\n".encode())
    site.chiod.wait_log(f"line lab/tty0: {complaint}")


@pytest.mark.parametrize("name, cause", [("missing", "No such file or directory"),
                                         ("text", "Permission denied")])
def test_an_unreadable_folder_on_the_path_is_not_blamed_for_a_missing_program(site, name, cause):
    locked = site.folder / "locked"
    locked.mkdir(mode=0)
    (site.folder / "text").write_text("not executable")
    try:
        start(site, [name], {"env": [f"PATH={locked}:{site.folder}"]})
        site.terminal("tty0").expect(f"chiod: cannot run {name}: {cause}\r\n".encode())
    finally:
        locked.rmdir()


@pytest.mark.parametrize("link", ["adaptive", "classic"])
def test_what_was_written_just_before_a_close_reaches_a_slow_command(site, rng, link):
    start(site, "stty raw -echo -iexten; echo ready; sleep 0.5; exec cat >got", profile=link,
          linesim=None)
    data = all_bytes(rng, 64 << 10)
    with site.terminal("tty0") as terminal:
        terminal.expect(b"ready")
        terminal.send(data)
    wait_until(lambda: not children(site), "the command to be hung up")
    assert_same((site.folder / "got").read_bytes(), data)


def test_a_hang_up_gets_through_to_a_command_that_reads_nothing(site):
    start(site, "stty raw -echo; echo ready; exec sleep 100")
    with site.terminal("tty0") as terminal:
        terminal.expect(b"ready")
        first, = children(site)
        assert terminal.offer(bytes(1 << 20), 0.5) < 1 << 20
    site.terminal("tty0").expect(b"ready")
    wait_until(lambda: not first.is_running(), "the first command to be hung up")


def test_a_reload_leaves_a_running_command_and_changes_the_next(site):
    start(site, "read -r word; echo old $word", linesim={"delay": 15})
    terminal = site.terminal("tty0")
    site.wait_line("tty0", echo="dcc")
    site.chiod.config["lines"][0].update(command=["echo", "new"], local_echo="off")
    site.chiod.reload()
    assert site.line("tty0")["echo"] == "cpu"
    terminal.send(b"word\r")
    terminal.expect(b"old word")
    site.wait_line("tty0", pid="0")
    terminal.send(b"\r")
    terminal.expect(b"new")


def test_a_byte_whose_character_is_never_finished_still_comes_back(site):
    site.start(lines=[{"match": "lab/tty0", "command": RAW_CAT, "env": ["TERM=dumb"]}])
    terminal = site.terminal("tty0")
    terminal.expect(b"READY")
    terminal.send(b"a")
    assert terminal.read(1) == b"a"
    site.wait_line("tty0", echo="dcc")
    terminal.send(b"\xc3")
    assert terminal.read(1) == b"\xc3"
    terminal.send(b"\xa9b")
    assert terminal.read(2) == b"\xa9b"


def test_the_kernel_cuts_a_canonical_line_as_the_manual_says(site):
    script = "stty -echo; echo ready; head -n 1 | wc -c; echo counted"
    site.start(lines=[{"match": "lab/tty0", "command": ["/bin/sh", "-c", script]}])
    terminal = site.terminal("tty0")
    terminal.expect(b"ready")
    terminal.send(b"x" * 5000 + b"\r")
    assert terminal.expect(b"counted").split() == [b"4096", b"counted"]
