"""A daemon is killed and started again, or started twice."""

import pytest

from harness import PIPE, PROMPT, SHELL, wait_until

each_link = pytest.mark.parametrize("via", ["tls", "serial"])


def assert_works(terminal, program):
    terminal.send(b"new input")
    program.send(b"new output")
    assert program.receive(9) == b"new input"
    assert terminal.read(10) == b"new output"


@each_link
def test_a_terminal_is_told_of_a_new_host_and_its_old_input_is_dropped(site, profile, via):
    site.start(via=via)
    terminal, program = site.call("tty0", PIPE)
    assert_works(terminal, program)  # only a call whose answer has arrived gets the notice
    terminal.send(b"unread at the old host")
    program.wait_event("input")
    site.chiod.kill()
    assert site.socket.is_socket()
    terminal.send(b"typed while there was none")

    site.chiod.start()
    terminal.expect(b"host")
    terminal.expect(b"\n")
    site.wait_line("tty0", call="yes")
    assert_works(terminal, site.client("tty0", PIPE))


@each_link
def test_screen_stays_attached_and_gets_a_new_shell_from_a_new_host(site, profile, via):
    site.start(via=via, lines=[{"match": "lab/tty0", "command": SHELL}])
    screen = site.screen("tty0")
    screen.wait_for(PROMPT)
    screen.type("shell=old; echo $shell-shell\r")
    screen.wait_for(PROMPT, count=2)
    site.chiod.kill()

    site.chiod.start()
    screen.wait_for(PROMPT, count=3)
    screen.type("echo ${shell-new}-shell\r")
    screen.wait_for("new-shell")
    assert len([row for row in screen.lines() if "host" in row.replace(PROMPT.strip(), "")]) == 1


@each_link
def test_a_program_is_told_of_a_new_concentrator_and_keeps_its_line(site, profile, via):
    site.start(via=via)
    terminal, program = site.call("tty0", PIPE)
    terminal.send(b"old input")
    wait_until(lambda: program.peek()[0] == b"old input", "the input")
    site.dccd.kill()
    assert site.path("tty0").is_symlink()
    terminal.wait_for_hangup()
    program.write(b"old output")

    site.dccd.start()
    program.wait_event("hangup")
    terminal = site.terminal("tty0")
    program.wait_event("attach")
    assert program.receive_until("eof") == b"old input"
    assert_works(terminal, program)


@each_link
def test_a_command_is_hung_up_by_a_new_concentrator_and_the_next_call_starts_clean(
        site, profile, via):
    told = site.folder / "told"
    site.start(via=via, lines=[{"match": "lab/tty0", "command": SHELL}])
    terminal = site.terminal("tty0")
    terminal.expect(PROMPT.encode())
    terminal.send(f"sleep 600 & trap ': >{told}; kill $!; exit' HUP; echo wait$?; wait\r".encode())
    terminal.expect(b"wait0")
    terminal.send(b"echo typed ahead\r")
    terminal.expect(b"typed ahead")
    site.dccd.kill()

    site.dccd.start()
    wait_until(told.exists, "SIGHUP to reach the shell")
    terminal = site.terminal("tty0")
    assert terminal.expect(PROMPT.encode()) == PROMPT.encode()
    terminal.send(b"echo $?\r")
    assert terminal.expect(PROMPT.encode()) == b"echo $?\r\n0\r\n" + PROMPT.encode()


@each_link
@pytest.mark.parametrize("which", ["chiod", "dccd"])
def test_a_second_instance_is_refused_and_harms_nothing(site, profile, via, which):
    site.start(via=via)
    call = site.call("tty0", PIPE)
    second = getattr(site, which).run()
    assert second.returncode == 1
    [reason] = second.stderr.splitlines()
    assert "another" in reason or "already" in reason

    assert_works(*call)
    assert_works(*site.call("tty1", PIPE))


def test_a_clean_stop_leaves_no_socket_or_symlink(site, profile):
    site.start()
    _, program = site.call("tty0")
    site.dccd.stop()
    program.wait_event("hangup")
    site.chiod.stop()
    assert [p for p in (site.folder / "run").rglob("*") if p.is_symlink() or p.is_socket()] == []


def test_a_new_host_removes_the_symlinks_that_a_killed_one_left_and_no_others(site):
    host, listed = site.folder / "host", site.socket.with_suffix(".sock.symlinks")
    site.start(ports=[{"name": "tty", "count": 20}],
               lines=[{"match": "lab/old", "pty": host / "an old one"},
                      {"match": "lab/*", "pty": host / "%p"}])
    site.wait_status(ports="20")
    for _ in range(30):
        for path in list(host.glob("tty*")):
            path.unlink()
        site.chiod.reload()
    assert len(list(host.iterdir())) == 21
    assert listed.read_bytes().count(b"\0") < 400, "the list is never pruned"
    site.chiod.kill()

    (site.folder / "spare").symlink_to((host / "tty1").readlink())
    (site.folder / "spare").rename(host / "tty1")
    (host / "tty2").unlink()
    (host / "tty2").write_text("somebody's file")
    site.chiod.config["lines"] = [{"match": "lab/new", "pty": host / "new"}]
    site.chiod.start()
    assert sorted(path.name for path in host.iterdir()) == ["new", "tty1", "tty2"]
    site.chiod.stop()
    assert not listed.exists()


def test_a_list_of_symlinks_that_others_may_write_is_not_obeyed(site):
    site.configure(lines=[{"match": "lab/old", "pty": site.folder / "old"}])
    site.chiod.start().kill()
    site.socket.with_suffix(".sock.symlinks").chmod(0o666)
    site.chiod.config["lines"] = None
    site.chiod.start().wait_log("cannot use .*symlinks.*not permitted")
    assert (site.folder / "old").is_symlink()
