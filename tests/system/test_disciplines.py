"""The disciplines on lines of the real daemons."""

import pytest

from harness import PROMPT, SHELL, Refused

MULTICS = "discipline=multics"
CPV = "discipline=cpv"


def command_line(command, **settings):
    return [{"match": "lab/tty0", "command": command, "discipline": "multics", **settings}]


def test_an_upper_case_teletype_runs_a_mixed_case_command_with_a_mistake_erased(site, profile):
    made = site.folder / "made"
    site.start(ports=[{"name": "tty0", "cps": 10}],
               lines=command_line(["/usr/bin/env", "PS1=$ ", f"F={made}", "/bin/sh", "-i"],
                                  terminal="tty33"))
    terminal = site.terminal("tty0")
    assert terminal.expect(b"$ ") == b"$ "
    keys = rb"ECHP#O \UH\LI|TEE $\UF".replace(b"|", rb"\!")
    terminal.send(keys + b"\r")
    printed = terminal.expect(b"\n$ ").replace(b"\0", b"")
    assert printed == keys + b"\r\n" + rb"\UH\LI" + b"\r\n$ "
    assert made.read_text() == "Hi\n"


@pytest.mark.parametrize("shell", [SHELL, ["/usr/bin/env", f"PS1={PROMPT}", "bash", "--norc"]],
                         ids=["sh", "bash"])
def test_a_shell_gets_the_edited_line_and_the_page_shows_it_once(site, shell):
    site.start(lines=command_line(shell))
    terminal = site.terminal("tty0")
    terminal.expect(PROMPT.encode())
    terminal.send(b"wrong@echo twp#o\r")
    assert terminal.expect(PROMPT.encode()) == b"wrong@echo twp#o\r\ntwo\r\n" + PROMPT.encode()


def test_a_shell_gets_what_a_display_shows(site):
    site.start(lines=command_line(SHELL, terminal="display"))
    terminal = site.terminal("tty0")
    terminal.expect(PROMPT.encode())
    terminal.send(b"ecx\bho me\\@ho\\\rst\r")
    assert terminal.expect(PROMPT.encode()).endswith(b"\\\r\nst\r\nme@host\r\n" + PROMPT.encode())


def test_a_command_that_turns_echo_off_turns_the_printer_off(site):
    script = "stty -echo; printf 'word:'; read w; stty echo; echo \" got ${#w}\"; sleep 600"
    site.start(lines=command_line(["/bin/sh", "-c", script]))
    terminal = site.terminal("tty0")
    terminal.expect(b"word:")
    terminal.send(b"zzzzy#z\r")
    terminal.expect(b"got 5")
    assert b"z" not in terminal.seen


def test_the_interrupt_and_end_of_file_keys_still_reach_a_command(site):
    site.start(lines=command_line(SHELL))
    terminal = site.terminal("tty0")
    terminal.expect(PROMPT.encode())
    terminal.send(b"sh -c 'echo $((6*7)); exec sleep 600'\r")
    terminal.expect(b"42")
    terminal.send(b"half a line\x03")
    terminal.expect(PROMPT.encode())
    terminal.send(b"wc -c\r")
    terminal.send(b"a_\bb\r\x04")
    assert terminal.expect(PROMPT.encode()).endswith(b"\n5\r\n" + PROMPT.encode())


def test_a_read_gives_a_finished_line_in_canonical_form(site, profile):
    site.start()
    terminal, program = site.call("tty1", MULTICS)
    assert program.read() == (b"", "empty")
    terminal.send(b"for\b\b\b___ x#y\r")
    assert program.receive_until("break") == b"_\bf_\bo_\br y\n"


def test_the_config_chooses_a_discipline_and_a_type_from_the_users_file(site):
    types = site.folder / "types.conf"
    types.write_text('terminals = ({ name = "narrow"; like = "ascii"; width = 10; });\n')
    site.configure(lines=[{"match": "lab/*", "discipline": "CPV", "terminal": "narrow",
                           "options": ["prompt=>"]}])
    site.chiod.config["terminals"] = types
    site.start()
    terminal, program = site.call("tty1")
    program.write(b"0123456789ab\n")
    assert program.read() == (b"", "empty")
    assert terminal.expect(b">") == b"0123456789\r\nab\r\n>"
    assert program.get()["discipline"] == "cpv"


@pytest.mark.parametrize("setting, cause", [
    ({"discipline": "tenex"}, "tenex"), ({"terminal": "vt999"}, "vt999"),
    ({"options": ["width=3"]}, "width"), ({"options": ["width"]}, "key=value")])
def test_a_wrong_option_in_the_config_is_named(site, setting, cause):
    site.configure(lines=[{"match": "lab/*", **setting}])
    result = site.chiod.run("-n")
    assert result.returncode == 1
    assert "chiod.conf:" in result.stderr and cause in result.stderr


def test_plain_characters_are_echoed_by_the_concentrator_alone(site):
    site.start()
    terminal, program = site.call("tty1", CPV)
    assert program.read() == (b"", "empty")
    program.write(b"?")
    terminal.expect(b"?")
    site.wait_line("tty1", echo="dcc", output="0")
    program.request("tag")
    assert program.receive_until("tag") == b""
    assert program.read() == (b"", "empty")
    site.wait_line("tty1", echo="dcc")
    sent = site.line("tty1")["bytes_out"]
    terminal.send(b"abd")
    assert terminal.read(3) == b"abd"
    site.wait_line("tty1", bytes_in="3")
    assert site.line("tty1")["bytes_out"] == sent
    terminal.send(b"\x7fc\r")
    assert program.receive_until("break") == b"abc\n"


def test_type_ahead_is_echoed_when_it_is_read_and_a_password_never(site):
    site.start()
    terminal, program = site.call("tty1", MULTICS)
    terminal.send(b"ada\rsecret\rls\r")
    site.wait_line("tty1", bytes_in="14")
    program.write(b"name:")
    assert program.read() == (b"ada\n", "break")
    program.set("printer=off")
    program.write(b"word:")
    assert program.read() == (b"secret\n", "break")
    program.set("echo=on")
    program.write(b"\nok:")
    assert program.read() == (b"ls\n", "break")
    assert terminal.expect(b"ls\r\n") == b"name:ada\r\nword:\r\nok:ls\r\n"


def test_the_pre_emptive_call_passes_type_ahead_that_nobody_is_reading(site):
    site.start()
    terminal, program = site.call("tty1", CPV)
    terminal.send(b"one\rtwo\x1b\x1bthree\r")
    program.wait_event("quit")
    assert program.receive_until("break") == b"three\n"


def test_end_of_file_an_over_long_line_and_a_hang_up_each_stop_a_read(site):
    site.start()
    terminal, program = site.call("tty1", CPV)
    terminal.send(b"end\x1bF")
    assert program.receive_until("eof") == b"end"
    terminal.send(b"x" * 5000 + b"\r")
    assert program.receive_until("lost") == b""
    terminal.send(b"half")
    terminal.close()
    assert program.receive_until("eof") == b"half"


def test_a_printer_that_cannot_be_turned_off_is_reported_and_nothing_changes(site):
    site.start()
    program = site.client("tty1", f"{MULTICS} terminal=2741")
    with pytest.raises(Refused) as refusal:
        program.set("width=40 printer=off")
    assert refusal.value.code == "unsupported"
    assert program.get()["printer"] == "on" and program.get()["width"] != "40"


def test_the_block_and_unblock_limits_pace_a_writer(site):
    site.start()
    program = site.client("tty1", f"{CPV} block=100 unblock=10")
    assert program.write(b"x" * 60) == "ok"
    assert program.write(b"x" * 60) == "ok full"
    terminal = site.terminal("tty1")
    program.wait_event("output")
    assert terminal.read(120) == b"x" * 120


def test_output_that_swells_is_converted_only_as_it_leaves(site):
    site.start()
    program = site.client("tty1", f"{MULTICS} page-length=255 timing=4")
    assert program.write(b"x\f" * 50_000) == "ok full"
    assert int(site.line("tty1")["output"]) < 50_000


def test_a_line_that_waits_too_long_for_a_key_is_logged_off(site):
    site.start()
    terminal, program = site.call("tty1", f"{CPV} idle=1")
    assert program.read() == (b"", "empty")
    terminal.wait_for_hangup()
    program.wait_event("hangup")


def test_idle_works_on_every_kind_of_line_with_no_discipline(site):
    idle = {"options": ["idle=1"]}
    site.start(ports=[{"name": "tty", "count": 6}], lines=[
        {"match": "lab/tty0", "command": SHELL, **idle},
        {"match": "lab/tty1", "pty": site.folder / "host-pty", **idle},
        {"match": "lab/tty[24]", **idle}])
    spared = site.client("tty4", "idle=0")
    kept = [site.terminal("tty4"), site.terminal("tty5")]
    asked = site.client("tty3", "idle=1")
    for terminal in [site.terminal(f"tty{n}") for n in range(4)]:
        terminal.wait_for_hangup()
    asked.wait_event("hangup")
    spared.write(b"still here")
    kept[0].expect(b"still here")
    assert site.line("tty5")["call"] == "yes"


def test_turning_the_discipline_off_strands_nothing(site):
    site.start()
    terminal, program = site.call("tty1", MULTICS)
    assert program.read() == (b"", "empty")
    terminal.send(b"ab#c")
    site.wait_line("tty1", bytes_in="4")
    program.set("discipline=none")
    terminal.send(b"#\r")
    assert program.receive_until("break") == b"ac#\r"
