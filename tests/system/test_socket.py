"""docs/socket.md, with the real daemons. test_echo.py has what concerns echo."""

import socket
from contextlib import suppress
from pathlib import Path

import pytest

from harness import (PIPE, SHELL, TIMEOUT, Refused, all_bytes, assert_same, background,
                     wait_until_steady)
from harness.board import start_board

PAYLOAD_MAX = 1 << 20
BLOCK = b"x" * 16384


def code_of(client, request):
    with pytest.raises(Refused) as refusal:
        client.request(request)
    assert len(str(refusal.value).split()) > 3, "an error has a sentence"
    return refusal.value.code


def replies(client, count):
    return [client.reply()[0] for _ in range(count)]


def blocked_writer(site):
    """A program that has ignored `full` on a line with no terminal, until it was blocked."""
    program = site.client("tty1", PIPE)
    program.socket.sendall((b"write 16384\n" + BLOCK + b"\n") * 9 + b"get\n")
    assert replies(program, 8) == ["ok"] + ["ok full"] * 7
    assert site.line("tty1")["output"] == str(8 * len(BLOCK))
    return program


def follow_transcript(site, name, terminal=None):
    def connect():
        connection = site.client().socket
        return connection, site.own(connection.makefile("rb"))

    connection, stream = connect()
    for line in Path(__file__).with_name(name).read_text().splitlines():
        text = line[2:].encode().decode("unicode_escape").encode("latin-1")
        action, _, keys = text.partition(b" ")
        if line[0] == ">":
            connection.sendall(text + b"\n")
        elif line[0] == "<" and text.endswith(b"..."):
            assert stream.readline().startswith(text[:-3]), line
        elif line[0] == "<":
            assert stream.readline() == text + b"\n"
        elif line[0] == "=":
            words = stream.readline().split()
            assert set(text.split()) <= {*words, *(word.split(b"=")[0] + b"=" for word in words)}
        elif line == "! taken":
            site.client().request("take lab/dev")
        elif line == "! reconnect":
            assert stream.read() == b""
            connection, stream = connect()
        elif line == "! attach":
            terminal = site.terminal("tty1")
        elif line == "! leave":
            terminal.close()
        elif action == b"types":
            terminal.send(keys)
        elif line[0] != "#":
            assert (action, terminal.read(len(keys))) == (b"sees", keys)


def test_the_transcript_still_holds(site):
    follow_transcript(site.start(), "socket.transcript")


def test_the_transcript_of_a_serial_port_still_holds(site):
    follow_transcript(site, "socket-serial.transcript", start_board(site, {"console": "on"}))


def test_requests_may_be_pipelined_cut_anywhere_and_ended_with_cr_lf(site):
    terminal, program = site.start().call("tty1")
    requests = b"\r\n\nwrite 2\r\n\r\n\r\n  write\t0 \n\nwrite 4\nget\n\npeek 0\r\n"
    program.socket.sendall(requests * 500)
    for byte in requests:
        program.socket.sendall(bytes([byte]))
        site.link()  # by its answer, chiod has had the byte on its own
    assert replies(program, 4 * 501) == ["ok", "ok", "ok", "data 0 count"] * 501
    assert terminal.read(6 * 501) == b"\r\nget\n" * 501


def test_a_client_that_half_closes_gets_every_reply_and_its_output_is_delivered(site):
    program = site.start().client()
    program.socket.sendall(b"open lab/tty1\nwrite 2\nhi\n" + b"get\n" * 3000 + b"write 5\nha")
    program.socket.shutdown(socket.SHUT_WR)
    assert [reply.split()[0] for reply in replies(program, 3002)] == ["ok"] * 3002
    with pytest.raises(EOFError):
        program.reply()
    site.client("tty1").write(b".")
    assert site.terminal("tty1").read(3) == b"hi."


def test_a_client_that_leaves_without_reading_has_its_requests_served(site):
    terminal = site.start().terminal("tty1")
    site.wait_line("tty1", call="yes")
    for _ in range(5):
        with site.client("tty1") as program:
            program.socket.sendall(b"write 1\nx\n" * 1000)
    assert terminal.read(5000) == b"x" * 5000


def test_each_error_has_its_code_and_the_connection_goes_on(site):
    site.start(lines=[{"match": "lab/tty0", "command": SHELL}])
    site.client("tty2")
    program = site.client()
    for code, requests in {
        "syntax": ["jump", "OPEN lab/tty1", "open", "open a b", "close now", "status \0",
                   "write x", "write -1", "\x1b[2Jé", "dcc lab"],
        "state": ["read 1", "peek 1", "tag", "pause", "break", "flush input", "set", "get"],
        "noline": ["open lab", "open lab/", "open a/b/c", "open ../x", "open lab/tty9",
                   "dcc annex dump"],
        "busy": ["open lab/tty0", "open lab/tty2"],
        "limit": ["x" * 1025, "x" * 100000, "dcc lab " + "x" * 300],
    }.items():
        for request in requests:
            assert code_of(program, request) == code, request
    program.open("lab/tty1")
    for code, requests in {
        "syntax": ["read", "read x", "read -1", "read 1x", "peek 99999999999", "flush", "flush it",
                   "set echo", "set echo=", "set colour=red", "set quit=256", "set quit=^1",
                   "set input-buffer=255", "set input-buffer=1048577", "set" + " echo=on" * 70],
        "state": ["open lab/tty3", "accept *", "watch lab/tty3"],
        "unsupported": ["break"],
    }.items():
        for request in requests:
            assert code_of(program, request) == code, request
    assert program.get()["line"] == "lab/tty1"


def test_a_request_may_be_1024_bytes_long_before_its_line_end(site):
    program = site.start().client()
    for end in b"\n", b"\r\n":
        program.socket.sendall(b"close".ljust(1024) + end + b"close".ljust(1025) + end)
        assert [reply[:11] for reply in replies(program, 2)] == ["ok", "error limit"]


def test_a_refused_payload_is_never_taken_for_requests(site):
    terminal, program = site.start().call("tty1", PIPE)
    idle = site.client()
    lookalike = b"\nclose\n".ljust(1024) * 1024 + b"\n"
    for client, request, payload, code in [
            (idle, "write 7", lookalike[:7], "state"),
            (program, f"write {PAYLOAD_MAX + 1}", lookalike, "limit"),
            (program, "write 3", b"a\nbclose", "syntax")]:
        client.send_request(request, payload)
        assert client.reply()[0].startswith(f"error {code} ")
        assert client.request("lines nothing") == "list 0"
    assert program.write(lookalike[:PAYLOAD_MAX]) == "ok full"
    assert_same(terminal.read(PAYLOAD_MAX), lookalike[:PAYLOAD_MAX])


def test_settings_change_together_or_not_at_all_and_end_with_their_owner(site):
    program = site.start().client("tty1")
    defaults = program.get()
    assert defaults.items() >= {
        "break": "control", "echo": "on", "echo-break": "on", "echo-newline": "on", "utf8": "on",
        "wake": "break", "quit": "none", "input-buffer": "16384", "dtr": "on", "rts": "on",
        "discipline": "none"}.items()
    changes = {"break": "all", "echo": "off", "echo-break": "off", "echo-newline": "off",
               "utf8": "off", "wake": "any", "quit": "3", "input-buffer": "256", "dtr": "off",
               "rts": "off", "discipline": "cpv"}
    words = " ".join(f"{key}={value}" for key, value in changes.items())
    assert code_of(program, f"set {words} wake=never") == "syntax"
    assert program.get() == defaults
    program.set(words)
    assert program.get().items() >= changes.items()
    program.request("close")
    assert site.client("tty1").get() == defaults


def test_a_line_can_be_opened_and_written_before_its_concentrator_comes(site):
    site.configure().chiod.start()
    program = site.client("tty1", "quit=^C")
    program.write(b"early")
    assert program.get()["attached"] == "no"
    site.dccd.start()
    site.wait_link()
    terminal = site.terminal("tty1")
    assert terminal.read(5) == b"early"
    terminal.send(b"\x03")
    program.wait_event("quit")
    assert program.events == ["attach"] and program.get()["attached"] == "yes"


def test_peek_neither_takes_nor_echoes_and_input_is_announced_once_a_read(site):
    terminal, program = site.start().call("tty1")
    terminal.send(b"one\rtwo\rthr")
    site.wait_line("tty1", input="11")
    assert [program.peek(), program.peek(2)] == [(b"one\r", "break"), (b"on", "count")]
    program.write(b">")
    assert program.events == ["input"]
    assert [program.read(), program.read()] == [(b"one\r", "break"), (b"two\r", "break")]
    assert [program.peek(), program.read(3)] == [(b"thr", "empty"), (b"thr", "count")]
    assert program.events == ["input"] * 2
    assert terminal.expect(b"thr") == b">one\r\ntwo\r\nthr"


def test_flush_input_discards_keys_unseen_but_keeps_a_tag_and_a_hangup(site):
    terminal, program = site.start().call("tty1")
    terminal.send(b"one\r")
    site.wait_line("tty1", input="4")
    program.request("tag")
    program.write(b">")
    assert terminal.read(1) == b">"
    terminal.send(b"two\r")
    terminal.close()
    program.wait_event("hangup")
    program.request("flush input")
    assert [program.read() for _ in range(3)] == [(b"", "tag"), (b"", "eof"), (b"", "empty")]


def test_flush_output_discards_what_waits_at_both_ends(site):
    terminal, program = site.start(ports=[{"name": "tty1", "cps": 5}]).call("tty1")
    assert program.write(BLOCK * 2) == "ok full"
    assert terminal.read(1) == b"x"
    program.request("flush output")
    program.wait_event("output")
    program.write(b"next")
    assert len(terminal.expect(b"next")) < 200  # the DCC alone held more


def test_a_hangup_drops_that_calls_output_and_ends_the_wait_for_room(site):
    terminal, program = site.start().call("tty1")
    assert program.write(BLOCK * 32) == "ok full"
    terminal.close()
    program.wait_event("hangup")
    program.wait_event("output")
    program.write(b"next")
    assert site.terminal("tty1").read(4) == b"next"


def test_ok_full_is_followed_by_event_output_when_the_buffer_is_nearly_empty(site):
    program = site.start().client("tty1")
    assert [program.write(BLOCK), program.write(BLOCK)] == ["ok", "ok full"]
    program.get()
    assert program.events == []
    assert site.terminal("tty1").read(2 * len(BLOCK)) == BLOCK * 2
    program.wait_event("output")
    program.get()
    assert program.events == ["attach"]


def test_a_writer_that_ignores_full_is_blocked_and_loses_nothing(site):
    program = blocked_writer(site.start())
    assert site.terminal("tty1").read(9 * len(BLOCK)) == BLOCK * 9
    assert [reply.split()[0] for reply in replies(program, 2)] == ["ok", "ok"]


@pytest.mark.parametrize("wanted_at_once", [False, True])
def test_a_writer_that_dies_while_blocked_frees_its_line(site, wanted_at_once):
    blocked_writer(site.start()).close()
    if not wanted_at_once:
        site.wait_line("tty1", owner="none")
    program = site.client("tty1")
    terminal = site.terminal("tty1")
    assert terminal.read(8 * len(BLOCK)) == BLOCK * 8
    program.write(b"next")
    assert terminal.read(4) == b"next"


def test_a_client_that_never_reads_its_replies_is_held_back_and_loses_none(site, rng):
    terminal, other = site.start().call("tty2", PIPE)
    program = site.client("tty1")
    expected = program.request("get")
    program.socket.setblocking(False)
    sent = 0

    def push():
        nonlocal sent
        with suppress(BlockingIOError):
            while sent < PAYLOAD_MAX:
                sent += program.socket.send(b"get\n".rjust(64) * 16)
        return sent

    assert wait_until_steady(push, "the requests taken") < PAYLOAD_MAX
    data = all_bytes(rng, 4096)
    other.send(data)
    assert terminal.read(len(data)) == data
    program.socket.settimeout(TIMEOUT)
    assert set(replies(program, sent // 64)) == {expected}


def test_a_client_that_never_reads_its_events_is_dropped(site):
    terminal, _ = site.start().call("tty1", "discipline=cpv")
    terminal.send(b"\x19" * 450000)  # each is `event quit`
    site.wait_line("tty1", owner="none")
    assert site.client("tty1").get()["line"] == "lab/tty1"


def test_a_second_order_must_wait_for_the_answer_to_the_first(site):
    program = site.start().client()
    program.socket.sendall(b"dcc lab dump tty1\n" * 2)
    assert [reply[:11] for reply in replies(program, 2)] == ["ok", "error state"]
    assert program.wait_event("dcc").startswith("dcc row port=tty1 kind=pty ")
    assert program.wait_event("dcc") == "dcc done"


def test_each_call_goes_to_the_first_accept_that_matches(site):
    site.start()
    picky, first, second = (site.client() for _ in range(3))
    for program, glob in (picky, "lab/tty3"), (first, "lab/*"), (second, "*"):
        program.request(f"accept {glob}")
    assert code_of(first, "read 1") == "state"
    site.terminal("tty1").send(b"hello\r")
    assert first.wait_event("accept") == "accept lab/tty1"
    assert first.receive_until("break") == b"hello\r"
    site.terminal("tty2")
    assert second.wait_event("accept") == "accept lab/tty2"
    picky.request("close")
    site.terminal("tty3")
    site.wait_line("tty3", call="yes", owner="none")
    assert picky.events == []


def test_a_call_is_offered_once_and_again_after_a_key(site):
    terminal = site.start().terminal("tty1")
    site.wait_line("tty1", call="yes")
    program = site.client()
    program.request("accept *")
    program.wait_event("accept")
    program.request("close")
    program.request("accept *")
    assert code_of(program, "get") == "state"
    terminal.send(b"\r")
    program.wait_event("accept")
    assert program.receive_until("break") == b"\r"


def test_input_with_no_owner_is_kept_until_the_next_call(site):
    site.start()
    for keys in b"first", b"second":
        with site.terminal("tty1") as terminal:
            terminal.send(keys)
            site.wait_line("tty1", input=str(len(keys)))
        site.wait_line("tty1", call="no")
    program = site.client("tty1")
    program.wait_event("input")
    assert [program.read(), program.read()] == [(b"second", "eof"), (b"", "empty")]
    assert program.events == []


def test_the_smallest_input_buffer_carries_everything(site, rng):
    program = site.start().client("tty1", f"{PIPE} input-buffer=256")
    data = all_bytes(rng, 50000)
    typing = background(site.terminal("tty1").send, data)
    assert_same(program.receive(len(data)), data)
    typing.result()
