"""The Debian packages and the units, in a real systemd."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from harness import SOURCE, wait_until
from harness.container import Container, Unavailable
from harness.options import SANITIZED

if SANITIZED:
    pytest.skip("the packages are built without sanitizers", allow_module_level=True)
pytestmark = [pytest.mark.root, pytest.mark.by_name]

PACKAGES = "bccterm bccterm-common chiod dccd libchio1 libchio-dev"
UNITS = "chiod.socket chiod.service dccd.service"
PASSWORD = "xyzzy-plugh"
PROMPT = "ada$ "
KEYS = "/etc/bccterm/local.key /etc/bccterm/keys/local.key"
WORST_EXPOSURE = 3.0
ORDERS = [("dccd", "chiod"), ("chiod", "dccd")]

# ada may use the terminals, and eve may not.
ACCOUNTS = f"""
useradd --create-home --groups dialout --shell /bin/bash ada
useradd --create-home eve
echo ada:{PASSWORD} | chpasswd
echo "PS1='{PROMPT}'" >/home/ada/.profile
touch /home/ada/.hushlogin
systemctl start systemd-user-sessions
"""


def source_files():
    return {path for path in SOURCE.rglob("*") if "__pycache__" not in path.parts
            and not path.relative_to(SOURCE).parts[0].startswith((".", "build"))}


def build_packages(folder):
    before = source_files()
    built = subprocess.run([SOURCE / "contrib/build-deb", folder], capture_output=True, text=True,
                           env={**os.environ, "DEB_BUILD_OPTIONS": "noopt nostrip"})
    assert built.returncode == 0, built.stdout[-3000:] + built.stderr
    assert source_files() == before


@pytest.fixture(scope="module")
def container(installed):
    if not shutil.which("dh"):
        pytest.skip("there is no debhelper; run contrib/install-deps package")
    with tempfile.TemporaryDirectory(prefix="bcc.") as name:
        share = Path(name, "share")
        shutil.copytree(installed, share / "installed", symlinks=True)
        try:
            made = Container(Path(name), share)
        except Unavailable as why:
            pytest.skip(str(why))
        with closing(made):
            build_packages(share)
            made.run(f"dpkg --purge {PACKAGES}\n{ACCOUNTS}")
            yield made


@pytest.fixture
def bare(container, request):
    """The machine with nothing of ours installed."""
    container.run(f"dpkg --purge {PACKAGES}")
    request.node.evidence = lambda: [("journal", container.run("journalctl -n 60"))]
    return container


@pytest.fixture
def machine(container, request):
    """The machine with the packages installed, nothing edited, and the daemons just started."""
    request.node.evidence = lambda: [("journal", container.run("journalctl -n 60"))]
    container.run("[ -e /usr/sbin/chiod ] && [ -e /usr/sbin/dccd ] || dpkg --install /mnt/*.deb")
    start(container)
    yield container
    container.run(f"""
        systemctl stop {UNITS}
        cp /usr/share/doc/bccterm/examples/*.conf /etc/bccterm
        if rm -r /run/systemd/system/*.service.d; then systemctl daemon-reload; fi
        systemctl reset-failed""")


def start(machine):
    machine.run("systemctl start chiod dccd")
    wait_line(machine, "tty3")


def wait_line(machine, port, **wanted):
    def rows():
        return json.loads(machine.run(f"chioctl --json lines local/{port}"))

    wait_until(lambda: any(wanted.items() <= row.items() for row in rows()),
               lambda: f"{wanted} in {rows()}")


@contextmanager
def screen(machine, port):
    with closing(machine.display(f"screen -c /dev/null /run/dccd/{port}", "ada")) as display:
        try:
            wait_line(machine, port, call=True)
            yield display
        finally:
            machine.attempt("screen -X quit", "ada")
    machine.wait('[ -z "$(ps -o pid= -C screen)" ]')


def type_line(display, prompt, text):
    display.type(text)
    display.wait_for(prompt + text)
    display.type("\r")


def log_in(machine, display):
    """Returns the process number of the shell."""
    display.wait_for("login: ")
    type_line(display, "login: ", "ada")
    display.wait_for("Password: ")
    display.type(PASSWORD + "\r")
    display.wait_for(PROMPT)
    type_line(display, PROMPT, "echo $USER is $$.")
    pid = wait_until(lambda: re.search(r"ada is (\d+)\.", display.text()), display.text)[1]
    assert not re.search(b"xyz|plu|ugh", display.terminal.seen)
    return pid


def test_an_ordinary_user_logs_in_through_screen_again_and_again(machine):
    for _ in range(3):
        with screen(machine, "tty0") as display:
            shell = log_in(machine, display)
        machine.wait(f"[ ! -e /proc/{shell} ]")  # leaving screen logs out


def test_a_login_is_outside_the_sandbox_and_another_follows_it(machine):
    with screen(machine, "tty0") as display:
        status = machine.run(f"cat /proc/{log_in(machine, display)}/status")
        assert "NoNewPrivs:\t0" in status
        display.type("echo $TERM $(stty size)\r")
        display.wait_for("screen 24 80")
        display.type("touch ~/mine && printf '\\033[H\\033[J' && exit\r")
        wait_until(lambda: "ada" not in display.text(), display.text)
        log_in(machine, display)


@pytest.mark.parametrize("how", ["systemctl restart chiod", "systemctl kill -s KILL chiod"])
def test_the_login_comes_back_with_chiod(machine, how):
    with screen(machine, "tty0") as display:
        shell = log_in(machine, display)
        display.type("printf '\\033[H\\033[J'; sleep 1000\r")
        wait_until(lambda: "ada" not in display.text(), display.text)
        machine.run(how)
        machine.wait(f"[ ! -e /proc/{shell} ]")
        log_in(machine, display)


def test_the_getty_takes_only_a_pty_of_chiods(machine):
    machine.run("touch /tmp/file")
    for target in "/tmp/file", machine.run("readlink /run/dccd/tty1"):
        done = machine.attempt(f"ln -sf {target} /tmp/line; /usr/libexec/bccterm/getty /tmp/line")
        assert done.returncode == 1 and "does not lead to a PTY of chiod's" in done.stderr


def test_an_ordinary_user_builds_and_runs_a_socket_program(machine):
    machine.run("cc -o ~/chat /usr/share/doc/libchio-dev/examples/chat.c "
                "$(pkgconf --cflags --libs libchio)", "ada")
    assert "libchio.so.1 => /" in machine.run("ldd ~/chat", "ada")
    with screen(machine, "tty2") as display, \
            closing(machine.display("timeout 60 ~/chat local/tty2", "ada")):
        display.wait_for("Welcome to the room.")
    with screen(machine, "tty1") as display:
        ask = "chioctl read -p name? local/tty1"
        with closing(machine.display(ask, "ada")) as program:
            display.wait_for("name?")
            display.type("Lovelace\r")
            program.wait_for("Lovelace")
            assert program.wait() == 0


def test_bccterm_finds_chiod_outside_an_ordinary_users_path(machine):
    ssh = 'PATH=/usr/bin:/bin; far() { sh -c "$3"; }; far'
    assert machine.run(f"bccterm --ssh '{ssh}' host -- id -un </dev/null", "eve") == "eve"


def test_nothing_is_open_to_other_users(machine):
    assert machine.run(f"stat -c '%U:%G %a' {KEYS}").split("\n") == [
        "root:dccd 640", "root:chiod 640"]
    machine.run(f"cmp {KEYS}")
    for user, script in [
            ("eve", ": </run/dccd/tty1"), ("eve", "chioctl status"), ("eve", "ls /var/log/chiod"),
            ("ada", "cat /etc/bccterm/local.key"), ("ada", "cat /etc/bccterm/keys/local.key"),
            ("ada", ": </run/chiod/getty/local/tty0")]:
        assert "Permission denied" in machine.attempt(script, user).stderr, script
    assert machine.attempt("chioctl watch -t 1 local/tty0", "ada").returncode == 8


def test_the_key_is_made_once_and_afresh_when_removed(machine):
    first = machine.run("cat /etc/bccterm/local.key")
    machine.run("systemctl restart dccd")
    assert machine.run("cat /etc/bccterm/local.key") == first
    machine.run(f"systemctl stop chiod dccd; rm {KEYS}")
    start(machine)
    assert machine.run("cat /etc/bccterm/local.key") != first


@pytest.mark.parametrize("daemon", ["chiod", "dccd"])
def test_a_daemon_is_confined_and_reports_its_state(machine, daemon):
    assert machine.run(f"ps -o user= {machine.show(daemon, 'MainPID')}") == daemon
    verdict = machine.run(f"systemd-analyze security {daemon}").split("\n")[-1]
    print(verdict)
    assert float(re.search(r": (\d+\.\d)", verdict)[1]) <= WORST_EXPOSURE
    machine.wait(f"systemctl status {daemon} | grep 'Status: .* up; 4 '")


@pytest.mark.parametrize("daemon", ["chiod", "dccd"])
def test_a_daemon_may_use_any_serial_driver_and_the_locks(machine, daemon):
    assert "char-* rw" in machine.show(daemon, "DeviceAllow")
    inside = f"nsenter --mount --target {machine.show(daemon, 'MainPID')}"
    machine.run(f"{inside} sh -c 'test -r /proc/locks && test -w /var/lock'")


def test_reload_opens_a_device_and_a_log_and_refuses_an_invalid_file(machine):
    pids = machine.show("chiod dccd", "MainPID")
    machine.run(r"""
        systemd-run --unit uart socat pty,rawer,link=/run/uart,group=dialout,mode=660 \
            'system:while echo tick; do sleep 0.1; done'
        sed -i '/^ports/a { name = "uart"; device = "/run/uart"; },' /etc/bccterm/dccd.conf
        sed -i '/^lines/a { match = "*/uart"; log = "/var/log/chiod/%c.log"; },' \
            /etc/bccterm/chiod.conf
        systemctl reload chiod dccd""")
    machine.wait("grep tick /var/log/chiod/local.log")
    machine.run("systemctl stop uart")
    for daemon in "chiod", "dccd":
        machine.run(f"echo 'colour = 1;' >>/etc/bccterm/{daemon}.conf")
        assert machine.attempt(f"systemctl reload {daemon}").returncode != 0
        machine.wait(f"journalctl -u {daemon} | grep '{daemon}.conf:.*colour'")
    assert machine.show("chiod dccd", "MainPID") == pids
    wait_line(machine, "uart")


def test_the_watchdog_restarts_only_a_daemon_that_has_stalled(machine):
    machine.run(r"""
        for unit in chiod dccd; do
            mkdir /run/systemd/system/$unit.service.d
            printf '[Service]\nWatchdogSec=3\nWatchdogSignal=KILL\n' \
                >/run/systemd/system/$unit.service.d/short.conf
        done
        systemctl daemon-reload
        systemctl restart chiod dccd""")
    for stalled, other in ("chiod", "dccd"), ("dccd", "chiod"):
        before = machine.show(other, "MainPID")
        machine.run(f"systemctl kill --kill-who main -s STOP {stalled}")
        machine.wait(f"systemctl show {stalled} | grep -x NRestarts=1 && "
                     f"systemctl is-active {stalled}")
        assert machine.show(other, "MainPID") == before
    wait_line(machine, "tty3")


def test_a_connection_starts_chiod(machine):
    machine.run("systemctl stop chiod; rm -r /run/chiod; systemctl start chiod.socket")
    for _ in range(2):
        assert machine.show("chiod", "ActiveState") == "inactive"
        machine.run("chioctl status", "ada")
        assert machine.attempt("chioctl status", "eve").returncode == 8
        machine.run("systemctl is-active chiod; systemctl stop chiod")


def test_an_upgrade_keeps_an_edited_file_and_restarts_the_daemon(machine):
    before = machine.show("chiod", "MainPID")
    machine.run("echo '# mine' >>/etc/bccterm/chiod.conf; dpkg --install /mnt/chiod_*.deb")
    machine.run("grep '# mine' /etc/bccterm/chiod.conf")
    assert machine.show("chiod", "MainPID") not in ("0", before)
    assert machine.show("chiod.socket", "ActiveState") == "inactive"
    assert machine.run("chiod -V") == machine.run("dpkg-query -Wf 'chiod ${Version}' chiod")


def test_an_upgrade_leaves_a_login_running_and_says_so(machine):
    with screen(machine, "tty0") as display:
        shell = log_in(machine, display)
        before = machine.show("chiod dccd", "MainPID")
        said = machine.run("dpkg --install /mnt/chiod_*.deb /mnt/dccd_*.deb 2>&1")
        assert machine.show("chiod dccd", "MainPID") == before
        assert "systemctl restart chiod" in said and "systemctl restart dccd" in said
        display.type("echo still $$.\r")
        display.wait_for(f"still {shell}.")


@pytest.mark.parametrize("first, second", ORDERS if "BCCTERM_RUNS" in os.environ else ORDERS[:1])
def test_the_daemons_are_installed_and_purged_one_at_a_time(bare, first, second):
    bare.run(f"dpkg --install /mnt/bccterm-common_*.deb /mnt/{first}_*.deb")
    assert bare.show(first, "ActiveState") == "inactive"
    assert bare.run("find /etc/bccterm -type f") == f"/etc/bccterm/{first}.conf"
    bare.run(f"systemctl start {first}; [ ! -e /usr/sbin/{second} ]")

    bare.run(f"dpkg --install /mnt/{second}_*.deb")
    start(bare)
    bare.run("systemctl enable --no-reload chiod dccd chiod-getty@lab-tty1.path")

    bare.run(f"dpkg --purge {first}; systemctl is-active {second}; dpkg --purge {PACKAGES}")
    bare.wait('[ -z "$(ps -o pid= -C chiod,dccd,agetty)" ]')
    assert bare.run("find /etc /run /var/log /usr/libexec -path /run/systemd -prune -o "
                    "'(' -name 'bccterm*' -o -name 'chiod*' -o -name 'dccd*' ')' -print") == ""


def test_meson_install_gives_a_login_too(bare):
    bare.run("userdel chiod || :; userdel dccd || :; cp -R /mnt/installed/* /")
    try:
        start(bare)
        with screen(bare, "tty0") as display:
            log_in(bare, display)
    finally:
        bare.run("""
            systemctl stop chiod dccd
            cd /mnt/installed
            find . ! -type d -exec rm /{} ';'
            rm -r /etc/bccterm
            systemctl daemon-reload""")
