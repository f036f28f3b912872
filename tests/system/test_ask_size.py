"""A port with ask_size asks its terminal how large it is."""

import pytest

from harness import PIPE, PROMPT, SHELL, wait_until

ASKED = b"\x1b7\x1b[999;999H\x1b[6n\x1b8"
PORTS = [{"name": "tty0", "ask_size": True, "rows": 10, "cols": 40}]


def size_of(program):
    settings = program.get()
    return int(settings["rows"]), int(settings["cols"])


def test_a_command_starts_at_the_size_of_screens_window(site):
    site.start(ports=PORTS, lines=[{"match": "*", "command": SHELL}])
    screen = site.screen("tty0", rows=43, cols=117)
    screen.wait_for(PROMPT)
    wait_until(lambda: screen.type("stty size\r") or "43 117" in screen.text(), screen.text)
    assert "R" not in screen.text()


def test_the_host_hears_of_the_size_before_the_call(site):
    site.start(ports=PORTS, lines=[{"match": "*", "command": ["/bin/stty", "size"]}])

    def first_size_is_the_answer():
        with site.terminal("tty0") as terminal:
            terminal.expect(ASKED)
            terminal.send(b"\x1b[50;132R")
            return terminal.expect(b"\n") == b"50 132\r\n"

    # On a loaded machine this test's own answer may be too late.
    assert any(first_size_is_the_answer() for _ in range(5))


@pytest.mark.parametrize("pieces", [
    [b"ab\x1b[A\x1b[1;2R\x1b\x1b[50;132Rcd\x1b[7;7R"],
    [b"ab\x1b[A\x1b[1;2R\x1b\x1b[5", b"0;13", b"2Rcd\x1b[7;7R"],
], ids=["at once", "in pieces"])
def test_keys_around_the_answer_reach_the_program(site, pieces):
    site.start(ports=PORTS)
    program = site.client("tty0", PIPE)
    terminal = site.terminal("tty0")
    terminal.expect(ASKED)
    for piece in pieces:
        terminal.send(piece)
    keys = b"ab\x1b[A\x1b[1;2R\x1bcd\x1b[7;7R"
    assert program.receive(len(keys)) == keys
    assert size_of(program) == (50, 132)


def test_a_late_answer_is_taken_and_a_silent_terminal_does_not_inherit_it(site):
    site.start(ports=PORTS)
    terminal, program = site.call("tty0", PIPE)
    assert size_of(program) == (10, 40)
    terminal.send(b"\x1b[50;132Rx")
    assert program.receive(1) == b"x"
    assert size_of(program) == (50, 132)
    terminal.close()
    wait_until(lambda: program.read() == (b"", "eof"), "the end of the call")

    site.terminal("tty0").send(b"typed ahead\x1b[5")
    site.wait_line("tty0", call="yes")
    assert program.receive(14) == b"typed ahead\x1b[5"
    assert size_of(program) == (10, 40)


def test_a_call_that_ends_before_any_answer_loses_no_keys(site):
    site.start(ports=PORTS)
    program = site.client("tty0", PIPE)
    site.path("tty0").write_bytes(b"brief\x1b")
    assert program.receive(6) == b"brief\x1b"


def test_the_listing_gives_a_ports_term(site):
    site.start(ports=[{"name": "a", "term": "screen"}, {"name": "b"}])
    wait_until(lambda: site.line("b"), "the second line")
    assert [site.line(port)["term"] for port in "ab"] == ["screen", ""]
