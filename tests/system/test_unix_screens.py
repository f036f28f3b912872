"""Local echo leaves the screen as a bare kernel PTY would, whatever the program."""

import os
import random

import pytest

from harness import wait_until
from harness.twins import COLS, Twins

DASH = ["dash", "-i"]
BASH = ["bash", "--norc", "--noprofile", "-i"]
POEM = "".join(f"line {n} of the poem\n" for n in range(1, 100))

shells = pytest.mark.parametrize("shell", [DASH, BASH], ids=["dash", "bash"])
terminals = pytest.mark.parametrize("printing", [False, True], ids=["display", "printing"])


@shells
@pytest.mark.parametrize("link, printing", [("adaptive", False), ("adaptive", True),
                                            ("classic", False)])
def test_commands_and_their_corrections(site, shell, link, printing):
    site.profile = link
    twins = Twins(site, shell, printing=printing)
    twins.check_local_echo()
    twins.enter("echo one twp\x7fo")
    twins.enter("echo wrong\x17right")
    twins.enter("all wrong\x15echo three")
    twins.type("never run")
    twins.catch_up()
    twins.enter(key="\x03")
    twins.enter("echo " + "wraps " * 12 + "\x7f" * 25)
    twins.check_local_echo()
    assert {"one two", "right", "three"} <= set(twins.far.look()[0])


def test_history_completion_and_editing_in_mid_line_at_bash(site):
    twins = Twins(site, BASH, files={"poem-one": "first\n", "poem-two": "second\n"})
    twins.enter("cat po\to\t")
    twins.enter("echo abcdef\x1b[D\x1b[D\x1b[DXYZ\x05gh")
    twins.enter("\x1b[A\x1b[A poem-t\t")
    twins.enter("\x12XYZ\x05ij")
    twins.enter("echo " + "long " * 14 + "\x01\x1bf start\x05end")
    twins.check_local_echo()
    assert {"first", "second", "abcXYZdefgh", "abcXYZdefghij"} <= set(twins.far.look()[0])


@shells
def test_utf8_is_erased_by_the_character_even_if_it_came_in_pieces(site, shell):
    twins = Twins(site, shell, printing=True)
    twins.type("echo ")
    twins.gain_echo()
    sent, typed = twins.sent(), int(site.line("tty0")["bytes_in"])
    for count, byte in enumerate("é日ж".encode(), typed + 1):
        twins.send(bytes([byte]))
        site.wait_line("tty0", bytes_in=str(count))
    twins.agree("aé日ж")
    assert twins.sent() == sent
    twins.enter("\x7f\x7fñü\x7f!")
    assert twins.far.look()[0][1].endswith("aéñ!")


def test_python(site):
    twins = Twins(site, ["python3", "-q", "-S"], prompt=">>> ")
    twins.check_local_echo()
    twins.enter("def f(n):", prompt="... ")
    twins.enter("  return n * 8\x7f7")
    twins.enter(prompt=">>> ")
    twins.enter("name = input('who? ')", prompt="who? ")
    twins.check_local_echo()
    twins.enter("Ada", prompt=">>> ")
    twins.enter("print(name, f(6))")
    assert "Ada 42" in twins.far.text()


def test_vim(site):
    twins = Twins(site, BASH, files={"poem": POEM})
    twins.type("vim -u NONE -i NONE -n poem\r")
    twins.agree("line 23 of")
    twins.type("lllljjwcwthree\x1bAand more\x7f\x7f\x1bonew text\x1bkkddiii\x1b")
    twins.agree("iiline three")
    twins.type("\x06")
    twins.agree("line 40 of")
    twins.enter(":wq")
    twins.check_local_echo()
    edited = (twins.far.folder / "poem").read_text()
    assert edited == (twins.bare.folder / "poem").read_text() != POEM


def test_less(site):
    twins = Twins(site, DASH, files={"poem": POEM})
    twins.type("less poem\r")
    twins.agree("line 23 of")
    twins.type(" jjk/line 78\x7f7")
    twins.agree("/line 77")
    twins.type("\r")
    twins.agree("line 98 of")
    twins.type("q")
    twins.agree(lambda: twins.bare.row() == "$ ")
    twins.check_local_echo()


def test_screen_inside_the_call(site):
    twins = Twins(site, BASH, files={"rc": "startup_message off\nshell dash\n"})
    twins.enter("export SCREENDIR=$PWD/s")
    twins.enter("PS1='in> ' screen -c rc; clear", prompt="in> ")
    twins.enter("echo first windoq\x7fw")
    twins.send("\x01c")
    twins.agree(lambda: twins.bare.text() == "in>")
    twins.enter("echo second")
    twins.type("exit\r")
    twins.agree("first window")
    twins.type("exit\r")
    twins.agree(lambda: twins.bare.text() == "$")
    twins.prompt = "$ "
    twins.check_local_echo()


def wait_at_gate(twins):
    twins.type("echo wait''ing; cat gate\r")
    twins.agree(lambda: "waiting" in twins.bare.look()[0] and twins.bare.row() == "")


def open_gates(twins, text):
    twins.bare.open_gate(text)
    twins.far.open_gate(text)


@shells
def test_type_ahead(site, shell):
    twins = Twins(site, shell)
    wait_at_gate(twins)
    twins.type("echo $((6 * 7))\r")
    twins.agree(lambda: "7))\n" in twins.bare.text() + "\n" and twins.bare.row() == "")
    open_gates(twins, "done\n")
    twins.agree(lambda: "42\n$" in twins.bare.text())
    twins.check_local_echo()


@shells
def test_a_paste(site, shell):
    twins = Twins(site, shell)
    twins.type("echo ")
    twins.gain_echo()
    twins.send(" pasted wörds" * 30)
    twins.enter()
    twins.type("echo re''ady; cat >poem\r")
    twins.agree("ready")
    twins.gain_echo()
    twins.send(POEM.replace("\n", "\r"))
    twins.agree("line 99 of")
    twins.send("\x04")
    twins.agree(lambda: twins.bare.row() == "$ ")
    assert (twins.far.folder / "poem").read_text().lstrip("a") == POEM


def interject(twins, keys, text):
    """The DCC echoes `keys`, but a background job prints `text` before they reach the host."""
    twins.gain_echo()
    twins.site.wire.black_hole()
    row, sent, mark = twins.far.row(), twins.sent(), len(twins.bare.terminal.seen)
    twins.far.terminal.send(keys.encode())
    wait_until(lambda: twins.far.row() == row + keys, "the DCC's echo")
    open_gates(twins, text)
    wait_until(lambda: twins.sent() > sent, "the host to send the output")
    wait_until(lambda: twins.bare.look() and len(twins.bare.terminal.seen) > mark, "the output")
    twins.bare.terminal.send(keys.encode())
    twins.site.wire.restore()
    twins.agree(lambda: twins.bare.row().endswith(keys))


def start_interjector(twins):
    twins.enter("(while cat gate; do :; done &)")


@shells
@terminals
def test_output_that_arrives_in_mid_word(site, shell, printing):
    twins = Twins(site, shell, printing=printing)
    start_interjector(twins)
    twins.type("echo ")
    interject(twins, "bc日é", "[news]")
    interject(twins, "def", "more news\n")
    twins.enter("g")
    assert "[news]bc日é" in twins.far.text()


def random_keys(rng, shell):
    """Keys for part of a line, none of which means anything to the shell's parser."""
    editing = ["\x7f", "\x7f\x7f\x7f", "\x17"]
    if shell is BASH:
        editing = ["w\x7f", "ww\x1b[D\x1b[D", "\x05", "www\x1b[D\x1b[D\x0b", " po\t"]
    letters = "abcdefgxX019.,*-_  éж"
    return "".join(rng.choice(editing) if rng.random() < 0.1 else rng.choice(letters)
                   for _ in range(rng.choice([3, 10, 25, COLS])))


@shells
@pytest.mark.parametrize("run", range(int(os.environ.get("BCCTERM_RUNS", 1))))
@terminals
def test_random_typing(site, seed, shell, run, printing):
    rng = random.Random(seed + run)
    twins = Twins(site, shell, files={"poem": POEM}, printing=printing,
                  delay=rng.choice([1, 10, 30] if printing else [15, 30]))
    start_interjector(twins)
    for _ in range(6):
        twins.type("echo ")
        if rng.random() < 0.3:
            interject(twins, rng.choice(["b", "cd", "é日"]), rng.choice(["[news]", "news\n"]))
            # Once misled about the cursor, readline wraps according to the timing of the keys.
            twins.send("\x0c" if shell is BASH else "")
        twins.send(" z" * 8 if shell is DASH else "")  # for erasing, so that `echo` stays
        for _ in range(rng.randrange(1, 4)):
            keys, pause = random_keys(rng, shell), rng.choice([0, 0.001, 0.004, 0.015])
            pieces = [bytes([byte]) for byte in keys.encode()]
            twins.type(rng.choice([[keys], keys, pieces if shell is DASH else keys]), pause)
        twins.enter("\x05" if shell is BASH else "")
    twins.check_local_echo()


@pytest.mark.parametrize("setting, shell", [("cooked", BASH), ("off", BASH), ("off", DASH)],
                         ids=["cooked-bash", "off-bash", "off-dash"])
@terminals
def test_local_echo_can_be_turned_off(site, setting, shell, printing):
    twins = Twins(site, shell, local_echo=setting, printing=printing)
    for key in "echo slowly":
        row = twins.bare.row()
        twins.send(key)
        twins.agree(lambda: twins.bare.row() == row + key)
        assert not twins.predicting()
    twins.enter()
    assert twins.sent() == len(twins.far.terminal.seen)


def test_local_echo_can_be_kept_to_canonical_mode(site):
    Twins(site, DASH, local_echo="cooked").check_local_echo()
