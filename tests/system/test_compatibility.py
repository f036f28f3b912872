"""The files and command lines in tests/frozen go on being accepted."""

import re
import shutil
import subprocess

import pytest

from harness import BUILD, CHIOCTL, CHIOD, DCCD, SOURCE, TIMEOUT
from harness.remote import BCCTERM

FROZEN = SOURCE / "tests/frozen"
PROGRAMS = {"chiod": CHIOD, "dccd": DCCD, "chioctl": CHIOCTL, "bccterm": BCCTERM,
            "linkdump": BUILD / "contrib/linkdump/linkdump"}
CHECKS = {"chiod": "chiod -n -c", "dccd": "dccd -n -c", "terminals": "chioctl filter output -T"}
COMMANDS = [row.split(" ", 1) for path in sorted(FROZEN.glob("commands*"))
            for row in path.read_text().splitlines() if not row.startswith("#")]


@pytest.fixture
def run(scratch):
    """Runs a command line among copies of the frozen files."""
    folder = shutil.copytree(FROZEN, scratch / "frozen")
    (folder / "local.key").chmod(0o600)
    (folder / "keys").mkdir()
    shutil.copy(SOURCE / "tests/recordings/adaptive.rec", folder)

    def run(command):
        program, *args = command.split()
        return subprocess.run([PROGRAMS[program], *args], cwd=folder, input="", text=True,
                              env={"CHIO_SOCKET": "absent.sock"}, capture_output=True,
                              errors="replace", timeout=TIMEOUT)

    return run


@pytest.mark.parametrize("name", sorted(path.name for path in FROZEN.glob("*.conf")))
def test_a_frozen_file_is_valid(run, name):
    result = run(f"{CHECKS[name.split('-')[0]]} {name}")
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("kind, manual", [
    ("chiod", "chiod.conf"), ("dccd", "dccd.conf"), ("terminals", "bccterm-terminals")])
def test_every_setting_in_a_manual_is_in_a_frozen_file(kind, manual):
    text = (SOURCE / f"docs/man/{manual}.5.scd").read_text().partition("# SETTINGS")[2]
    headings = "".join(re.findall(r"^\*.*\n\t", text, re.MULTILINE))
    documented = set(re.findall(r"\*(\w+)\*", headings))
    frozen = "".join(path.read_text() for path in FROZEN.glob(f"{kind}-*.conf"))
    assert len(documented) > 20
    assert documented - set(re.findall(r"(\w+) = ", re.sub(r"# .*", "", frozen))) == set()


def test_the_frozen_command_lines_are_accepted(run):
    for status, command in COMMANDS:
        result = run(command)
        assert result.returncode == int(status), f"{command}: {result.stderr}"


@pytest.mark.parametrize("program", PROGRAMS)
def test_every_flag_in_a_programs_help_is_frozen(run, program):
    offered = set(re.findall(r"(?<![\w-])--?[a-zA-Z][a-z-]*", run(f"{program} --help").stdout))
    frozen = {word for _, command in COMMANDS if command.split()[0] == program
              for word in command.split()}
    assert len(offered) > 4
    assert {flag for flag in offered if flag[1] == "-" or len(flag) == 2} - frozen == set()


def test_the_frozen_key_is_the_same_secret_to_another_tls_client(site):
    site.configure()
    key = site.key_dir / "lab.key"
    key.write_bytes((FROZEN / "local.key").read_bytes())
    site.chiod.start()
    client = ["openssl", "s_client", "-quiet", "-connect", "%s:%d" % site.listening["tls"],
              "-psk_identity", "lab", "-psk", key.read_text().strip()]
    # A greeting that is refused, so that the host answers inside TLS and then closes.
    result = subprocess.run(client, input="BCCTERM 1 classic lab 0123456789abcdef\n", text=True,
                            capture_output=True, timeout=TIMEOUT)
    assert result.stdout.startswith("BCCTERM 1 no profile mismatch"), result.stderr
