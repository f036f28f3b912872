"""contrib/python/chio.py."""

import runpy
from types import SimpleNamespace

import pytest

from harness import SOURCE, TIMEOUT, background
from harness.mock import Mock, listing

chio = SimpleNamespace(**runpy.run_path(str(SOURCE / "contrib/python/chio.py")))


@pytest.fixture
def line(site):
    with chio.Connection(site.start().socket, TIMEOUT) as made:
        yield made


@pytest.fixture
def terminal(site, line):
    line.open("lab/tty0")
    made = site.terminal("tty0")
    assert line.next_event(TIMEOUT).words == ["attach"]
    return made


@pytest.fixture
def mocked(scratch):
    mock = Mock(scratch / "sock")
    with chio.Connection(mock.path, TIMEOUT) as made:
        yield mock, made
    mock.close()


def test_a_dialogue_with_erasing_and_a_password(site, line):
    with pytest.raises(TimeoutError):
        line.accept("lab/*", 0)
    terminal = site.terminal("tty3")
    assert line.accept("lab/*", TIMEOUT) == "lab/tty3"
    line.write(b"name? ")
    terminal.send("A\td\u00e9\x7fa\r\nsesamx\be\r".encode())
    assert line.read_line(TIMEOUT) == b"A\tda"
    assert line.read_password(b"pw: ", TIMEOUT) == b"sesame"
    assert terminal.expect(b"pw: \r\n").endswith(b"\b \ba\r\npw: \r\n")
    assert (line.get()["echo"], line.get()["wake"]) == ("on", "break")


def test_a_line_survives_a_time_out_and_a_tag_but_not_a_hang_up(line, terminal):
    terminal.send(b"ab\t")
    while line.typed != b"ab\t":
        with pytest.raises(TimeoutError):
            line.read_line(0.01)
    line.tag()
    with pytest.raises(chio.Tag):
        line.read_line(TIMEOUT)
    terminal.send(b"c\rhalf")
    terminal.close()
    assert line.read_line(TIMEOUT) == b"ab\tc"
    with pytest.raises(chio.Hangup):
        line.read_line(TIMEOUT)


def test_the_quit_character_ends_a_password_and_restores_echo(line, terminal):
    line.set(quit="^C")
    password = background(line.read_password, b"pw: ", TIMEOUT)
    terminal.expect(b"pw: ")
    terminal.send(b"half\x03")
    with pytest.raises(chio.Quit):
        password.result()
    assert line.get()["echo"] == "on" and line.typed == b""


def test_a_write_that_times_out_can_be_finished(line, terminal, rng):
    data = rng.randbytes(1_000_000)
    with pytest.raises(chio.WriteTimeout) as stop:
        line.write(data, 0)
    received = background(terminal.read, len(data))
    line.write(data[stop.value.taken:], TIMEOUT)
    assert received.result() == data


def test_every_byte_can_be_read(line, terminal):
    line.set(break_="none", echo=False, wake="any", utf8=False)
    terminal.send(bytes(range(256)))
    data = b""
    while len(data) < 256:
        data += line.read(100, TIMEOUT).data
    assert data == bytes(range(256))


def test_listings_and_refusals(site, line):
    site.client("tty1")
    assert [link["name"] for link in line.status()] == ["lab"]
    assert [row["owner"] for row in line.lines("lab/tty[01]")] == ["none", "socket"]
    with pytest.raises(chio.Refused) as refusal:
        line.open("lab/tty1")
    assert refusal.value.code == "busy"


def test_arguments_cannot_smuggle_a_request(mocked):
    mock, line = mocked
    for words in ["open", "a\nclose"], ["open", "a b"], ["write", 5], [""], [], ["x" * 1025]:
        with pytest.raises(ValueError):
            line.request(*words)
    line.tag()
    assert mock.heard == ["tag"]


def test_a_late_reply_is_neither_lost_nor_mistaken(mocked):
    mock, line = mocked
    mock.replies.update(read=b"", status=b"data 3 tag\nabc\n" + listing(b"where=a%20b"))
    with pytest.raises(TimeoutError):
        line.read(timeout=0)
    assert line.status() == [{"where": "a b"}]
    assert [line.read(2), line.read(2)] == [(b"ab", "count"), (b"c", "tag")]


def test_watched_output_is_kept_during_other_calls(mocked):
    mock, line = mocked
    mock.replies.update(watch=b"ok\nevent data 1\na\n", tag=b"event data 1\r\n\n\r\nok\n")
    line.watch("a/b", 10)
    line.tag()
    assert [line.next_event(0), line.next_event(0)] == [(["data"], b"a\n"), None]


@pytest.mark.parametrize("reply", [None, b"okay\n", b"data x\n", b"data 1 eof\nab", b"x" * 9000])
def test_nonsense_or_a_close_is_a_connection_error(mocked, reply):
    mock, line = mocked
    mock.replies["tag"] = reply
    with pytest.raises(ConnectionError):
        line.tag()


def test_take_tells_the_owner_and_recent_gives_a_consoles_text(site):
    site.start(lines=[{"match": "lab/tty0", "console": True}])
    with chio.Connection(site.socket, TIMEOUT) as first, \
            chio.Connection(site.socket, TIMEOUT) as second:
        first.open("lab/tty0")
        site.terminal("tty0").send(b"up\r")
        assert first.read_line(TIMEOUT) == b"up"
        second.take("lab/tty0")
        assert (second.line, second.recent()) == ("lab/tty0", b"up\r")
        with pytest.raises(ConnectionError, match="lab/tty0 was taken over by user"):
            first.read(1, TIMEOUT)
