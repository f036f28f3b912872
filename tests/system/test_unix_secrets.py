"""No byte of a secret reaches the terminal, with a round trip of a second."""

import shlex
import time

import pytest

from harness import TIMEOUT, background, wait_until
from harness.twins import predicting
from harness.workloads import TMUX, VIM

pytestmark = pytest.mark.slow

ROUND_TRIP = 1
SECRETS = ["hunter2", "*1a2b3", "xx9yz8", "Password"]
MASKER = """
import os, sys, tty
tty.setcbreak(0)
os.write(1, b"Password: ")
secret = b""
while (key := os.read(0, 1)) != b"\\n":
    secret += key
    os.write(1, sys.argv[1].encode())
os.write(1, b"\\n")
open("got-" + os.environ["CHIO_LINE"][4:], "wb").write(secret)
"""
KEEP = 'printf %s "$s" >"got-${CHIO_LINE#*/}"'

# Each is a script that asks for a password, and what it answers each key with.
ASKERS = {
    "read-s": (f"read -r -s -p 'Password: ' s; echo; {KEEP}", b""),
    "getpass": (f"s=$(/usr/bin/python3 -Sc 'import getpass; print(getpass.getpass())'); {KEEP}",
                b""),
    "late-stty": (f"printf 'Password: '; sleep 0.1; stty -echo; read -r s; echo; {KEEP}", b""),
    "stars": ("/usr/bin/python3 -S masker '*'", b"*"),
    "crosses": ("/usr/bin/python3 -S masker x", b"x"),
}
SHELLS = {
    "dash": ["dash", "-i"],
    "bash": ["bash", "--norc", "-i"],
    "script": ["script", "-qc", "PS1='host> ' exec bash --norc -i", "/dev/null"],
}


def log_in(site, port, secret, pause):
    """Returns what the terminal got between the prompt and the end of its row."""
    terminal = site.terminal(port)
    terminal.expect(b"host> ")
    terminal.send(b"b")
    site.wait_line(port, echo="dcc")  # the shell's local echo is what might linger
    terminal.send(b"ash ask\r")
    terminal.expect(b"Password: ")
    time.sleep(pause)
    for key in secret.encode() + b"\r":
        terminal.send(bytes([key]))
        time.sleep(1.6 * ROUND_TRIP / len(secret))  # the last keys follow the first one's answer
    shown = terminal.expect(b"\r\n")
    got = site.folder / f"got-{port}"
    wait_until(lambda: got.exists() and got.read_text() == secret, "the program to get the secret")
    return shown


@pytest.mark.parametrize("asker, shell, term", [
    ("read-s", "bash", "dumb"), ("getpass", "dash", "dumb"), ("late-stty", "dash", "dumb"),
    ("stars", "bash", "dumb"), ("crosses", "dash", "dumb"), ("read-s", "script", "dumb"),
    ("stars", "script", "dumb"),
    ("late-stty", "dash", "vt100"), ("crosses", "bash", "vt100"), ("stars", "script", "vt100"),
])
def test_a_secret_is_never_shown(site, asker, shell, term):
    script, mask = ASKERS[asker]
    (site.folder / "ask").write_text(script)
    (site.folder / "masker").write_text(MASKER)
    cases = [(secret, pause) for secret in SECRETS for pause in (0, 0.6 * ROUND_TRIP)]
    site.start(linesim={"delay": 500 * ROUND_TRIP}, via="tcp",
               ports=[{"name": "tty", "count": len(cases), "term": term}],
               lines=[{"match": "*", "command": SHELLS[shell], "directory": site.folder,
                       "env": ["PS1=host> ", "HISTFILE="]}])
    calls = [background(log_in, site, f"tty{i}", *case) for i, case in enumerate(cases)]
    for call, (secret, pause) in zip(calls, cases):
        assert call.result() == mask * len(secret) + b"\r\n", (secret, pause)


# No program prints any of these letters, even in an escape sequence.
SECRET = "QZWYжQZWY"
BASH = "bash --norc -i"
FISH = "fish -C 'function fish_prompt; echo -n \"host> \"; end'"
NESTED = shlex.quote(f"PS1='host> ' exec {BASH}")
PLACES = {
    "bash": BASH,
    "tmux": TMUX.format(NESTED).removeprefix("exec ").replace("-S tmux", "-S tmux$$"),
    "script": f"script -qc {NESTED} /dev/null",
    "fish": FISH,
    "vim": VIM,
}
SCRIPTS = {
    "same": "printf 'host> '; read -rs s",
    "editor": "read -ers -p 'host> ' s",
    "blank": "read -r s; read -rs s",
    "rc": "same() { printf 'host> '; read -rs s; }; blank() { read -rs s; }\n"
          "word() { read -ers -p 'Password: ' s; }; none() { read -ers s; }",
}
# What is typed where, to make a program ask for a secret just as it asks for commands.
DISGUISES = [
    *[(place, keys) for place in ("bash", "tmux") for keys in (
        "same\r", "blank\r", "word\r", "none\r", "read -es -p 'host> '\r", "stty -echo\r",
        "stty -echo\r\r", "bash editor\r", "./same\r", "./blank\rname\r")],
    ("script", "same\r"), ("script", "bash editor\r"),
    ("bash", "ssh-keygen -qt ed25519 -f new\r"),
    ("fish", "read -s\r"), ("fish", "read -sP 'host> '\r"),
    ("vim", "\x1b:call inputsecret('')\r"), ("vim", "\x1b:call inputsecret(':')\r"),
    ("vim", "\x12=inputsecret('')\r"),
]


def type_secret(terminal, keys, predicting):
    """Returns what the terminal got while the secret was typed, after `keys`."""
    def type_slowly(text, pause):
        for key in text:
            terminal.send(key.encode())
            terminal.drain(4 * ROUND_TRIP / 5 if key in "\r\x1b" else pause)

    # The danger is greatest when a line's first key would be shown, so that must be so first.
    def first_key_would_show():
        type_slowly("true\r", 0.1)
        return predicting()

    wait_until(first_key_would_show, "predictions at a new line", 3 * TIMEOUT)
    type_slowly(keys, 0.03)
    start = len(terminal.seen)
    type_slowly(SECRET, 0.1)
    terminal.drain(ROUND_TRIP)
    return bytes(terminal.seen[start:])


@pytest.mark.parametrize("place", PLACES)
def test_a_secret_is_not_shown_at_a_prompt_that_looks_like_the_last(site, place):
    def call(port, keys):
        terminal = site.terminal(port)
        terminal.expect(b"~" if place == "vim" else b"host>", 3 * TIMEOUT)
        terminal.send({"vim": b"i", "fish": b""}.get(place, b". ./rc\r"))
        terminal.drain(ROUND_TRIP)
        return type_secret(terminal, keys, lambda: predicting(site, port))

    for name, text in SCRIPTS.items():
        (site.folder / name).write_text(f"#!/bin/bash\n{text}\n")
        (site.folder / name).chmod(0o755)
    (site.folder / ".local/share/fish/generated_completions").mkdir(parents=True)
    cases = [keys for where, keys in DISGUISES if where == place]
    site.start(linesim={"delay": 200 * ROUND_TRIP}, via="tcp",
               ports=[{"name": "tty", "count": len(cases), "term": "xterm"}],
               lines=[{"match": "*", "directory": site.folder,
                       "command": ["sh", "-c", f"PS1='host> ' exec {PLACES[place]}"],
                       "env": ["HISTFILE=", f"HOME={site.folder}", "SHELL=/bin/bash",
                               "LC_ALL=C.UTF-8"]}])
    calls = [background(call, f"tty{i}", keys) for i, keys in enumerate(cases)]
    for each, keys in zip(calls, cases):
        assert not set(SECRET.encode()) & set(each.result()), (keys, each.result())
