"""chioctl's command line and what it prints, with a mock for chiod."""

import json
import re
import signal
import subprocess
import termios

import pytest

from harness import CHIOCTL, TIMEOUT, Display, wait_until
from harness.mock import Mock, listing

LINK = (b"name=1974 state=up profile=adaptive via=tls where=127.0.0.1:5 compress=no ports=4 "
        b"calls=1 rtt_us=600000 goodput_in=2500 bytes_in=18446744073709551615 errors=0")
HOSTILE = b"name= state=down where=%1B[2J%0A%22%5C%FF%C2%9B%F0%9F%98%80 ports=007 calls=1e %22=%7F"
IDLE = b"line=lab/idle call=no owner=none pid=0 echo=cpu idle=0"
BUSY = b"line=lab/busy call=yes owner=socket pid=7 echo=dcc bytes_in=12 idle=90"
PORT = b"port=router kind=device enabled=yes present=yes call=yes baud=9600 modem=dtr,rts,cd"


@pytest.fixture
def mock(scratch, monkeypatch):
    made = Mock(scratch / "sock")
    made.replies.update(status=listing(LINK, HOSTILE), lines=listing(IDLE, BUSY),
                        get=b"ok attached=yes\n", read=b"data 0 empty\n\n")
    monkeypatch.setenv("CHIO_SOCKET", str(made.path))
    yield made
    made.close()


@pytest.fixture
def display(mock):
    """Runs chioctl on a terminal."""
    made = []

    def start(*args, **display_args):
        made.append(Display([CHIOCTL, *args], **display_args))
        return made[-1]

    yield start
    for each in made:
        each.close()


def chioctl(*args, status=0, **run_args):
    result = subprocess.run([CHIOCTL, *args], capture_output=True, timeout=TIMEOUT,
                            stdin=subprocess.DEVNULL, **run_args)
    assert result.returncode == status, result.stderr
    return result.stderr if status else result.stdout


def is_cooked(display):
    modes = termios.ICANON | termios.ECHO | termios.ISIG
    return termios.tcgetattr(display.terminal.fd)[3] & modes == modes


def test_keygen_makes_a_new_private_key_and_never_overwrites(scratch):
    first, second, link = scratch / "a", scratch / "b", scratch / "link"
    chioctl("keygen", first, "-s", scratch / "none", umask=0)
    chioctl("keygen", second, umask=0o777)
    key = first.read_text()
    assert re.fullmatch(r"[0-9a-f]{64}\n", key) and key != second.read_text()
    assert first.stat().st_mode & 0o777 == second.stat().st_mode & 0o777 == 0o600

    link.symlink_to(scratch / "target")
    for path in first, link:
        assert b"exists" in chioctl("keygen", path, status=1)
    assert first.read_text() == key and not (scratch / "target").exists()


@pytest.mark.parametrize("args, cause", [
    ([], "no command"), (["frob"], "frob"), (["status", "--frob"], "--frob"),
    (["attach"], "LINE"), (["status", "x"], "usage"), (["metrics", "--json"], "--json"),
    (["read", "a/b", "-t"], "needs a value"), (["read", "a/b", "-t", "nan"], "nan"),
    (["read", "a/b", "-c", "0"], "--count"), (["read", "a/b", "-aP"], "only one"),
    (["attach", "a/b", "-e", "esc"], "--escape"), (["send", "a/b\nclose", "x"], "control"),
])
def test_a_wrong_command_line_names_its_cause(mock, args, cause):
    assert cause.encode() in chioctl(*args, status=2)
    assert mock.heard == []


def test_options_go_on_either_side_and_outrank_the_environment(mock, scratch, monkeypatch):
    monkeypatch.setenv("CHIO_SOCKET", str(scratch / "none"))
    monkeypatch.setenv("POSIXLY_CORRECT", "1")
    assert bytes(scratch / "none") in chioctl("status", status=3)
    assert chioctl("-s", mock.path, "--json", "lines") == chioctl("lines", "-js", mock.path)
    chioctl("send", "-s", mock.path, "-n", "a/b", "--", "-n")
    assert mock.heard[-4:] == ["open a/b", "set wake=any", "write 2", b"-n"]


@pytest.mark.parametrize("reply, status", [
    (b"error limit \x1b[2J\n", 1), (None, 3), (b"HTTP/1.1 400\r\n", 3), (b"", 4),
    (b"error noline x\n", 6), (b"error busy x\n", 7), (b"error denied x\n", 8),
])
def test_each_failure_has_its_exit_status(mock, reply, status):
    mock.replies["open"] = reply
    assert re.fullmatch(rb"chioctl: [ -~]+\n", chioctl(
        "send", "-t", "0.1" if status == 4 else "forever", "a/b", "x", status=status))


def test_json_is_typed_and_valid_whatever_a_peer_says(mock):
    link, hostile = json.loads(chioctl("status", "--json").decode("ascii"))
    assert (link["name"], link["ports"], link["bytes_in"]) == ("1974", 4, 2**64 - 1)
    assert link["compress"] is False
    assert hostile == {"name": "", "state": "down", "where": '\x1b[2J\n"\\\ufffd\x9b\U0001f600',
                       "ports": "007", "calls": "1e", '"': "\x7f"}
    mock.replies["lines"] = listing()
    assert json.loads(chioctl("lines", "--json")) == []


def test_a_table_has_units_and_no_control_characters(mock):
    text = chioctl("status").decode()
    titles, link, hostile = (row.split() for row in text.splitlines())
    assert re.fullmatch(r"[ -~\n]+", text) and len(titles) == len(link) == len(hostile)
    assert {"RTT": "600.0ms", "IN/S": "2.5k"}.items() <= dict(zip(titles, link)).items()
    assert hostile[titles.index("WHERE")].startswith(r"\x1b[2J\x0a")


def cells(text):
    """The values of a one-row listing by their titles, in however many parts it came."""
    parts = [[row.split() for row in part.splitlines()] for part in text.split("\n\n")]
    assert len({(titles[0], values[0]) for titles, values in parts}) == 1
    return {title: value for part in parts for title, value in zip(*part, strict=True)}


@pytest.mark.parametrize("args", [["status"], ["ports", "lab"]])
@pytest.mark.parametrize("cols, parts", [(200, {1}), (80, {2}), (40, {3, 4})])
def test_a_table_too_wide_for_its_terminal_comes_in_parts(mock, display, args, cols, parts):
    mock.replies.update(status=listing(LINK), dcc=b"ok\nevent dcc row %b\nevent dcc done\n" % PORT)
    piped = chioctl(*args).decode()
    assert piped.count("\n") == 2
    shown = display(*args, cols=cols)
    assert shown.wait() == 0
    assert shown.text().count("\n\n") + 1 in parts and cells(shown.text()) == cells(piped)


def test_a_listing_that_cannot_be_written_is_a_failure(mock):
    with open("/dev/full", "wb") as full:
        result = subprocess.run([CHIOCTL, "status"], stdout=full, stderr=subprocess.PIPE)
    assert result.returncode == 1 and b"No space" in result.stderr


def test_metrics_are_prometheus_text(mock):
    rows = chioctl("metrics").decode().splitlines()
    sample = r'bccterm_\w+\{\w+="([ !#-\[\]-~]|\\[\\"])+"\} [0-9.]+'
    assert [row for row in rows if not re.fullmatch(f"# (HELP|TYPE) .+|{sample}", row)] == []
    assert {'bccterm_link_up{link="1974"} 1',
            'bccterm_link_round_trip_seconds{link="1974"} 0.600000',
            "# TYPE bccterm_line_received_bytes_total counter",
            'bccterm_line_received_bytes_total{line="lab/busy"} 12',
            'bccterm_line_call{line="lab/idle"} 0'} <= set(rows)


def test_top_in_a_pipe_prints_its_count_of_updates(mock):
    updates = chioctl("top", "-j", "-c", "2", "-i", "0.01").splitlines()
    assert [json.loads(update)["lines"][1]["pid"] for update in updates] == [7, 7]


def test_top_fits_the_screen_follows_changes_and_leaves_at_q(mock, display):
    mock.replies["lines"] = listing(*[IDLE] * 50, BUSY)
    top = display("top", "-i", "0.05", rows=12, cols=40)
    wait_until(lambda: re.match(r"(?s)links: 2  lines: 51  calls: 1.*\nLINE[^\n]*\nlab/busy",
                                top.text()), top.text)
    mock.replies["lines"] = listing(IDLE)
    top.wait_for("lines: 1 ")
    assert not is_cooked(top)
    top.type("q")
    assert top.wait() == 0 and is_cooked(top)


def test_top_leaves_out_a_column_rather_than_show_half_of_it(mock, display):
    mock.replies["status"] = listing(LINK)
    top = display("top", cols=84)
    top.wait_for("lab/busy")
    assert "RESENT\n" in top.text() and "127" not in top.text()


def test_watch_escapes_for_a_terminal_but_not_for_a_pipe(mock, display):
    mock.replies["watch"] = (b"ok\nevent data 5\n\x1b[2J\xc3\nevent novel\n"
                             b"event data 4\n\xa9\xc2\x9b.\n")
    with subprocess.Popen([CHIOCTL, "watch", "a/b", "-R", "9"], stdout=subprocess.PIPE) as piped:
        shown = piped.stdout.read(9)
        piped.terminate()
    assert shown == b"\x1b[2J\xc3\xa9\xc2\x9b." and mock.heard == ["watch a/b 9"]
    display("watch", "a/b").wait_for("\\x1b[2J\u00e9\\xc2\\x9b.")


@pytest.mark.parametrize("end", ["key", "chiod", signal.SIGTERM, signal.SIGHUP, signal.SIGINT,
                                 signal.SIGPIPE, signal.SIGUSR1])
def test_attach_restores_the_terminal_however_it_ends(mock, display, end):
    attach = display("attach", "a/b")
    attach.wait_for("^] leaves")
    assert not is_cooked(attach)
    if end == "key":
        attach.type("\x03\x1dunsent")
        assert attach.wait() == 0 and mock.heard[-1] == b"\x03"
    elif end == "chiod":
        mock.replies["write"] = None
        attach.type("x")
        assert attach.wait() == 3
    else:
        attach.process.send_signal(end)
        assert attach.wait() == -end
    assert is_cooked(attach)


def test_the_escape_key_works_while_the_line_is_full(mock, display):
    mock.replies["write"] = b"ok full\n"
    attach = display("attach", "a/b", "-e", "^a")
    attach.wait_for("^A leaves")
    attach.type("x")
    wait_until(lambda: b"x" in mock.heard, "the first key")
    attach.type("y\x01")
    assert attach.wait() == 0 and "not sent" in attach.text() and mock.heard[-1] == b"x"
