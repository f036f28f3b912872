"""What `meson install` lays down."""

import os
import re
import shutil
import subprocess
from contextlib import closing

import pytest

from harness import CHIOCTL, PROMPT, SHELL, SOURCE
from harness.options import SANITIZED

EXPECTED = """
    bin/chioctl sbin/chiod sbin/dccd include/chio.h lib/libchio.so.1 lib/pkgconfig/libchio.pc
    etc/bccterm/chiod.conf etc/bccterm/dccd.conf lib/sysusers.d/chiod.conf lib/sysusers.d/dccd.conf
    lib/systemd/system/chiod.service lib/systemd/system/chiod.socket
    lib/systemd/system/dccd.service share/bash-completion/completions/chioctl
    share/doc/bccterm/socket.md share/man/man1/chioctl.1 share/man/man3/libchio.3
    share/man/man5/chiod.conf.5 share/man/man5/dccd.conf.5 share/man/man8/chiod.8
    share/man/man8/dccd.8 bin/bccterm share/man/man1/bccterm.1
""".split()


def run(*command, **args):
    done = subprocess.run(command, capture_output=True, text=True, **args)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    return done.stdout


def clone(checkout, to):
    env = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    for args in (["init"], ["add", "."],
                 ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "All"],
                 ["clone", checkout.as_uri(), to]):
        run("git", *args, cwd=checkout, env=env)
    shutil.rmtree(checkout)


@pytest.mark.skipif(SANITIZED, reason="the clone is built without sanitizers")
@pytest.mark.slow
def test_a_clone_installed_under_a_prefix_runs_without_its_source(checkout, scratch, site):
    source, prefix = scratch / "clone", scratch / "prefix"
    clone(checkout, source)
    run("meson", "setup", "build", f"--prefix={prefix}", "--libdir=lib", "--buildtype=plain",
        "-Dtests=disabled", cwd=source)
    run("meson", "install", "-C", "build", cwd=source)
    assert [name for name in EXPECTED if not (prefix / name).exists()] == []

    edited = prefix / "etc/bccterm/dccd.conf"
    edited.write_text("# mine\n")
    os.utime(edited, (0, 0))
    run("meson", "install", "-C", "build", cwd=source)
    assert edited.read_text() == "# mine\n"
    shutil.rmtree(source)

    units = "".join(unit.read_text() for unit in prefix.glob("lib/systemd/system/*.service"))
    named = re.findall(r"(?<=[=\s-])/\S*(?:sbin|bccterm)/\S*", units)
    assert named and all(path.startswith(f"{prefix}/") and os.path.exists(path) for path in named)

    site.configure(lines=[{"match": "lab/tty0", "command": SHELL}])
    site.chiod.program, site.dccd.program = prefix / "sbin/chiod", prefix / "sbin/dccd"
    site.start()
    shell = site.screen("tty0")
    shell.wait_for(PROMPT)
    shell.type("echo $((6 * 7))\r")
    shell.wait_for("42")
    with closing(site.display([prefix / "bin/chioctl", "read", "-p", "name?", "lab/tty1"])) as ask:
        terminal = site.terminal("tty1")
        terminal.expect(b"name?")
        terminal.send(b"Ada\r")
        ask.wait_for("Ada")


def complete(script, words):
    """What bash offers for the last of these words."""
    return run("bash", "-c", """
        source "$0"
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
        read -r _ _ function _ < <(complete -p "${1##*/}")
        "$function" "$1" "${@: -1}" "${@: -2:1}"
        echo "${COMPREPLY[@]}"
    """, SOURCE / "contrib/completion" / script, *words).split()


def test_bash_completes_commands_options_and_lines(site):
    site.start(ports=[{"name": "tty", "count": 2}])
    for words, offered in [
            (["wa"], ["watch"]),
            (["-t", "5", "me"], ["metrics"]),
            (["read", "--pa"], ["--password"]),
            (["filter", "e"], ["echo"]),
            (["-s", site.socket, "attach", ""], ["lab/tty0", "lab/tty1"]),
            (["--socket", "=", site.socket, "read", "-p", "x", "l"], ["lab/tty0", "lab/tty1"]),
            (["-s", site.socket, "send", "lab/tty0", ""], []),
            (["-s", site.socket, "read", "-p", ""], [])]:
        assert complete("chioctl.bash", [CHIOCTL, *words]) == offered, words


def test_bash_completes_every_option_of_the_daemons(site):
    options = re.findall(r"--\w+", site.chiod.run("--help").stdout)
    assert complete("daemon.bash", ["chiod", "-"]) == sorted(options)


def test_bash_completes_bccterms_options_and_hosts(remote, monkeypatch):
    options = set(re.findall(r"--[a-z][a-z-]+", remote.run("--help").stdout.decode()))
    assert complete("bccterm.bash", ["bccterm", "-"]) == sorted(options)
    (remote.folder / ".ssh").mkdir()
    remote.file(".ssh/config", "Host zebra *.zoo $(false)\n")
    monkeypatch.setenv("HOME", str(remote.folder))
    assert complete("bccterm.bash", ["bccterm", "ada@zeb"]) == ["ada@zebra"]
    assert complete("bccterm.bash", ["bccterm", "zebra", "--", "zeb"]) == []
