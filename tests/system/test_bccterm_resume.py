"""bccterm through ssh, and sessions that outlive the command that carries them."""

import os
import re
import socket
import subprocess

import pytest

from harness import CHIOD, PROMPT, Terminal, all_bytes, assert_same, background, wait_until
from harness.remote import NSS_WRAPPER, SSHD, Sshd, alive, echo, receive_all

needs_sshd = pytest.mark.skipif(not (SSHD and NSS_WRAPPER), reason="needs sshd and nss_wrapper")
NOTICE = rb"(\x1bD\x1b\[A)?\x1b7\x1b\[B.*?\x1b8"  # draws or erases the notice of a quiet link
SECRET = "5" * 64
SOCAT = f"exec socat - 'EXEC:{CHIOD} --stdio'"


def kill_ssh(remote):
    for process in wait_until(lambda: remote.processes("ssh"), "an ssh"):
        process.kill()


def cut(remote):
    victim = wait_until(lambda: remote.processes("socat"), "a socat")[0]
    victim.kill()
    wait_until(lambda: not alive(victim), "the command to die")


@needs_sshd
@pytest.mark.slow
def test_a_shell_survives_ten_kills_of_ssh_in_a_flood(remote):
    # Each part is more than all the buffers on the way hold, so it needs a new ssh to arrive.
    part, lines = 1_200_000, 140_000
    terminal = remote.display(*Sshd(remote).options, "far").terminal
    terminal.expect(PROMPT.encode())
    terminal.send(b"mine=$$; stty -opost; echo GO$((1+1)); seq -f %%099g %d\r" % lines)
    terminal.expect(b"GO2\n")
    got, killed = bytearray(), set()
    for _ in range(10):
        got += terminal.read(part)
        killed |= {process.pid for process in remote.processes("ssh")}
        kill_ssh(remote)
    terminal.send(b'[ $mine = $$ ] && echo "the same"shell\r')
    got += terminal.expect(b"the sameshell")
    assert len(killed) == 10
    got = re.sub(NOTICE, b"", got)  # on a busy machine a new ssh takes long enough to draw one
    typed = rb'\[ \$mine = \$\$ \] && echo "the same"shell\n'
    assert_same(re.sub(typed, b"", got, count=1).removesuffix(PROMPT.encode() + b"the sameshell"),
                b"".join(b"%099d\n" % n for n in range(1, lines + 1)))


@needs_sshd
def test_ssh_can_ask_for_a_passphrase_at_first_and_when_it_dials_again(remote):
    display = remote.display(*Sshd(remote, "xyzzy").options, "ada@far")
    display.wait_for("Enter passphrase")
    display.type("xyzzy\r")
    display.wait_for(PROMPT)
    display.type("kept=yes; echo set$kept\r")
    display.wait_for("setyes")
    kill_ssh(remote)
    display.wait_for("Enter passphrase", 2)
    display.type("xyzzy\r")
    wait_until(lambda: os.tcgetpgrp(display.terminal.fd) == display.process.pid, "the terminal")
    display.type("echo kept$kept; exit 6\r")
    display.wait_for("keptyes")
    assert display.wait() == 6
    assert b"xyzzy" not in display.terminal.seen


@needs_sshd
def test_failures_of_ssh_and_a_missing_chiod_are_explained(remote):
    options = Sshd(remote).options
    missing = remote.run(*options, "--chiod", "/no/chiod", "far")
    assert missing.returncode == 255 and b"chiod was not found at far. Install" in missing.stderr
    denied = remote.run(*options, "eve@far")
    assert denied.returncode == 255 and b"Permission denied" in denied.stderr


def test_pipes_and_forwarded_connections_survive_cuts(remote, rng):
    local, far = remote.port(), remote.port()
    process = remote.start("-L", f"{local}:127.0.0.1:{far}",
                           "-R", f"{far}:127.0.0.1:{remote.server(echo)}",
                           "--via", SOCAT, "--", "cat")
    remote.connect(far).close()  # -L leads to -R's listener, which may start later
    connection = remote.connect(local)
    process.stdin.write(b"\n")
    process.stdout.readline()
    piped, forwarded = background(process.stdout.readall), background(receive_all, connection)
    parts = [all_bytes(rng, 1_500_000) for _ in range(3)]
    for part in parts:
        sending = background(connection.sendall, part)
        with open(process.stdin.fileno(), "wb", closefd=False) as pipe:
            pipe.write(part)
        sending.result()
        cut(remote)
    process.stdin.close()
    connection.shutdown(socket.SHUT_WR)
    assert_same(piped.result(), b"".join(parts))
    assert_same(forwarded.result(), b"".join(parts))
    assert process.wait() == 0


@pytest.mark.slow
def test_a_command_that_falls_silent_is_replaced(remote):
    process = remote.start("--via", SOCAT, "--", "sh", "-c", "echo; cat")
    process.stdout.readline()
    frozen = remote.processes("socat")[0]
    frozen.suspend()
    output, errors = process.communicate(b"still here")
    assert (process.returncode, output) == (0, b"still here")
    assert b"no answer from the far end since" in errors and not alive(frozen)


def test_a_far_end_that_accepts_and_closes_at_once_is_dialled_less_and_less_often(remote):
    gate, dials = remote.folder / "broken", remote.folder / "dials"
    accept_and_close = (f"date +%s.%N >>{dials}; echo chiod-stdio offer 1; read -r greeting; "
                        "echo chiod-stdio ok; exit")
    process = remote.start("--via", f"if test -e {gate}; then {accept_and_close}; fi; {SOCAT}",
                           "--", "sh", "-c", "echo; cat")
    process.stdout.readline()
    dials.touch()
    gate.touch()
    cut(remote)
    wait_until(lambda: len(dials.read_text().split()) >= 5, "five dials")
    gate.unlink()
    times = [float(word) for word in dials.read_text().split()]
    assert times[4] - times[3] >= 0.7  # the pause starts at 50 ms, and has doubled four times
    assert process.communicate(b"still here")[0] == b"still here"


def test_the_far_end_waits_only_as_long_as_it_was_told(remote):
    gate = remote.folder / "down"
    process = remote.start("--keep", "1", "--via", f"test ! -e {gate} && {SOCAT}",
                           "--", "sh", "-c", "echo; exec sleep 100")
    process.stdout.readline()
    gate.touch()
    cut(remote)
    remote.wait_gone("chiod", "sleep")
    gate.unlink()
    assert process.wait() == 255
    assert b"cannot resume the session: it has ended" in process.stderr.readall()


def greet(remote, verb, identity, secret):
    """Speaks to a new chiod --stdio as bccterm would. Returns it and its answer."""
    ours, theirs = socket.socketpair()
    with theirs:
        chiod = remote.serve([CHIOD, "--stdio"], stdin=theirs, stdout=theirs)
    wire = remote.own(Terminal(ours.detach()))
    wire.expect(b"chiod-stdio offer 1\n")
    wire.send(f"chiod-stdio {verb} {identity} {secret} keep=0\n".encode())
    wire.expect(b"chiod-stdio ")
    return chiod, wire.expect(b"\n")


def test_only_the_secret_resumes_a_session(remote, seed):
    identity = f"{seed:016x}"
    first, answer = greet(remote, "start", identity, SECRET)
    assert answer == b"ok\n"
    assert greet(remote, "resume", identity, "5" * 63 + "6")[1] == b"refused the secret is wrong\n"
    assert greet(remote, "start", identity, "6" * 64)[1].startswith(b"refused")
    assert greet(remote, "resume", f"{seed + 1:016x}", SECRET)[1].startswith(b"refused it has")
    assert first.poll() is None
    assert greet(remote, "resume", identity, SECRET)[1] == b"ok\n"
    assert first.wait() == 0
    assert not any(SECRET in " ".join(p.cmdline()) for p in remote.processes("chiod"))


@pytest.mark.root
def test_another_user_cannot_resume_even_with_the_secret(remote, seed):
    identity = f"{seed:016x}"
    first, _ = greet(remote, "start", identity, SECRET)
    script = rf"""if 1:
        import socket
        keeper = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        ours, theirs = socket.socketpair()
        keeper.connect("\0bccterm/0/session/{identity}")
        try:
            socket.send_fds(keeper, [b"{SECRET}\0"], [theirs.fileno()] * 2)
        except ConnectionError:
            pass
        theirs.close()
        print(ours.recv(100))"""
    tried = subprocess.run(["/usr/bin/python3", "-c", script], user=65534, cwd="/",
                           capture_output=True, text=True)
    assert tried.stdout == "b''\n", tried.stderr
    assert first.poll() is None
    assert greet(remote, "resume", identity, SECRET)[1] == b"ok\n"
