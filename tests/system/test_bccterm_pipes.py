"""bccterm without a terminal: a clean pipe, its command line, and sharing a device."""

import os
import signal
import subprocess
import termios

import pytest

from harness import CHIOD, PROMPT, Terminal, all_bytes, assert_same, wait_until
from harness.linesim import Linesim
from harness.remote import VIA


def test_input_output_errors_and_status_are_kept_apart(remote, rng):
    data = all_bytes(rng, 3_000_000)
    done = remote.run(*VIA, "--", "sh", "-c", "cat; head -c 300000 /dev/zero >&2; exit 7",
                      input=data)
    assert done.returncode == 7
    assert_same(done.stdout, data)
    assert_same(done.stderr, bytes(300000))


def test_no_shell_reads_the_arguments(remote):
    words = [b"", b"a b", b"$HOME;`x`", b"%00%", b"\n\t\xff\x01", b"--", b"mode=2", b"y" * 60000]
    done = remote.run(*VIA, "--", "printf", r"%s\0", *words)
    assert done.stdout.split(b"\0")[:-1] == words


@pytest.mark.parametrize("command, status, error", [
    (["sh", "-c", "kill -TERM $$"], 128 + signal.SIGTERM, b""),
    (["no-such-program"], 127, b"chiod: cannot run no-such-program: No such file or directory\n"),
    (["sh", "-c", "test -t 0 || test -t 1 || test -n \"$TERM\""], 1, b"")])
def test_the_status_is_as_a_shell_gives_it(remote, command, status, error):
    done = remote.run(*VIA, "--", *command)
    assert (done.returncode, done.stdout, done.stderr) == (status, b"", error)


@pytest.mark.parametrize("script, output", [
    ('far -- yes | head -n1; echo "${PIPESTATUS[0]}"', "y\n141\n"),
    ('yes | far -- head -n1; echo "${PIPESTATUS[*]}"', "y\n141 0\n"),
    ("echo 'echo $0' >script; echo first >log; far <script >>log; cat log", "first\n-sh\n"),
    ("far -- cat <&-; echo $?", "0\n"),
    ("mkfifo idle; far -- echo not waiting <>idle", "not waiting\n"),
    ("far -- echo lost 2>&1 >/dev/full; echo $?",
     "bccterm: cannot write the output: No space left on device\n255\n"),
    ("far -- sh -c '(sleep 0.1; echo late) & exit 3'; echo $?", "late\n3\n"),
], ids=["reader quits", "command quits", "files", "closed", "idle", "full", "late"])
def test_it_behaves_as_a_local_command_does_in_a_pipeline(remote, script, output):
    assert remote.shell(f"""far() {{ bccterm --via 'chiod --stdio' "$@"; }}; {script}""") == output


def test_each_direction_ends_by_itself_and_stays_blocking(remote):
    reader, writer = os.pipe()
    process = remote.start(*VIA, "--", "sh", "-c", "echo hi; exec >&-; read x; exit $x",
                           stdin=reader)
    assert process.stdout.readall() == b"hi\n"
    assert os.get_blocking(reader)
    os.write(writer, b"9\n")
    assert process.wait() == 9
    os.close(reader)
    os.close(writer)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_the_command_is_hung_up_when_bccterm_is_killed(remote, how):
    process = remote.start(*VIA, "--", "sh", "-c", "echo; exec sleep 100")
    process.stdout.readline()
    wait_until(lambda: remote.processes("sleep"), "the command")
    process.send_signal(how)
    assert process.wait() == -how
    remote.wait_gone("sleep", "chiod", "bccterm")


def test_rsync_copies_through_it(remote, rng):
    (remote.folder / "a b").mkdir()
    (remote.folder / "a b/file").write_bytes(all_bytes(rng, 200_000))
    remote.shell(f"""set -e
        rsync -a -e 'bccterm -b 4000000 --rsh {remote.board()}' 'a b/' "ada@board:$PWD/there too"
        rsync -a -e 'bccterm --rsh --via "chiod --stdio"' "box:$PWD/there too/" back
        cmp 'a b/file' back/file""")


def test_tar_copies_over_a_noisy_line(remote, rng, seed):
    near, far = remote.folder / "near", remote.folder / "far"
    remote.own(Linesim({"baud": 921600, "bit_errors": 1e-4, "seed": seed}, "pty", near, far))
    remote.chiod_on(far, "-b", "921600")
    (remote.folder / "file").write_bytes(all_bytes(rng, 100_000))
    remote.shell(f"mkdir copy && tar c file | bccterm -b 921600 {near} -- tar x -C $PWD/copy && "
                 "cmp file copy/file")


def test_bccterms_share_a_device_and_leave_in_any_order(remote):
    device = remote.board()
    first, second = remote.display(device), remote.display(os.path.realpath(device))
    for display, name in (first, "one"), (second, "two"):
        display.wait_for(PROMPT)
        display.type(f"name={name}\r")
    assert remote.run(device, "--", "cat", input=b"third").stdout == b"third"
    refused = remote.run(device, "-b", "9600", "--", "true")
    assert refused.returncode == 255 and b"at 115200 baud" in refused.stderr

    first.close()
    second.type("echo I am $name; exit 4\r")
    second.wait_for("I am two")
    assert second.wait() == 4
    assert remote.run(device, "-b", "230400", "--", "true").returncode == 0


def test_bccterms_that_start_together_find_one_another(remote):
    device = remote.board()
    processes = [remote.start(device, "--", "echo", str(n)) for n in range(8)]
    assert [p.communicate() for p in processes] == [(b"%d\n" % n, b"") for n in range(8)]


def test_the_first_bccterms_pipes_close_while_a_second_goes_on(remote):
    device = remote.board()
    extra_reader, extra = os.pipe()
    first = remote.start(device, "--", "sh", "-c", "echo; cat", pass_fds=[extra])
    os.close(extra)
    first.stdout.readline()
    second = remote.start(device, "--", "sh", "-c", "echo; cat")
    second.stdout.readline()
    assert first.communicate(b"one") == (b"one", b"")
    assert os.read(extra_reader, 1) == b""
    os.close(extra_reader)
    assert second.communicate(b"two") == (b"two", b"")


@pytest.mark.parametrize("how", ["SIGTERM", "SIGHUP", "SIGQUIT", "keys", "escape"])
def test_chiod_puts_its_terminal_back(remote, how):
    near, far = remote.cable()
    fd = os.open(far, os.O_RDWR | os.O_NOCTTY)
    subprocess.run(["stty", "sane", "-echo"], stdin=fd, check=True)
    before = termios.tcgetattr(fd)
    chiod = remote.serve(["prlimit", "--core=0", CHIOD, "--stdio"], stdin=fd, stdout=fd)
    with Terminal.open(near, flush=False) as terminal:
        terminal.expect(b"BCCTERM")
    assert termios.tcgetattr(fd) != before
    if how == "keys":
        with Terminal.open(near) as terminal:
            terminal.send(b"\3\3\3")
            chiod.wait()
    elif how == "escape":
        display = remote.display(near)
        display.wait_for(PROMPT)
        display.type("\x1dX")
    else:
        chiod.send_signal(getattr(signal, how))
    assert chiod.wait() == (-signal.SIGQUIT if how == "SIGQUIT" else 0)
    assert termios.tcgetattr(fd) == before and os.get_blocking(fd)
    os.close(fd)


def test_chiod_on_pipes_serves_a_bccterm_on_a_device(remote):
    near, far = remote.cable()
    remote.serve(["socat", f"OPEN:{far}", f"EXEC:{CHIOD} --stdio"])
    assert remote.run(near, "--", "echo", "hi").stdout == b"hi\n"


def test_via_reaches_a_chiod_on_a_terminal(remote):
    via = f"exec socat - OPEN:{remote.board()}"
    assert remote.run("--via", via, "--", "echo", "hi").stdout == b"hi\n"


@pytest.mark.parametrize("args, message", [
    ([], "give a HOST, a DEVICE or --via"),
    (["host", "ls"], 'unexpected argument "ls"; a command goes after --'),
    (["/no/such"], "cannot open /no/such: No such file"),
    (["/dev/null"], "cannot open /dev/null: it is not a serial device"),
    (["-b", "fast", *VIA], "baud"),
    (["-o", "compres=true", *VIA], 'did you mean "compress"'),
    (["-o", 'profile=x"; y="', *VIA], "profile"),
    (["-L", "80", *VIA], "expected [ADDRESS:]PORT:HOST:PORT"),
    (["-R", "80:a b:80", *VIA], "a host name has only"),
    (["-L", "70000:a:80", *VIA], "from 1 to 65535"),
    (["-N", *VIA], "-N needs -L or -R"),
    (["--keep", "-1", *VIA], "--keep takes a number of seconds"),
    (["--via", "no-such-chiod --stdio"], "chiod was not found at the far end. Install"),
    (["--via", "echo sorry; exit 3"], "exited with status 3 before chiod answered: sorry"),
    (["--wait", "1", "--via", "cat >/dev/null"], "no answer from chiod"),
    ([*VIA, "--", "true", "x" * 70000, "x" * 70000], "longer than the limit"),
], ids=lambda value: value[:20] if isinstance(value, str) else "")
def test_its_own_failures_are_explained(remote, args, message):
    done = remote.run(*args)
    assert (done.returncode, done.stdout) == (255, b"")
    assert message in done.stderr.decode()
