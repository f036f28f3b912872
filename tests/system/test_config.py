"""dccd.conf and chiod.conf: what they mean, how they may be saved, and what is refused."""

import grp
import os
import pwd
import re
import subprocess
import textwrap

import pytest

from harness import BUILD, SOURCE, TIMEOUT

ROOT_GROUP = grp.getgrgid(0).gr_name
HEAD = 'name = "lab";\nlink = { connect = "127.0.0.1:1974"; insecure = true; };\n'


class Reader:
    """Reads a file in a scratch folder that also holds lab.key and keys/."""

    def __init__(self, folder):
        self.folder, self.path = folder, folder / "test.conf"
        (folder / "keys").mkdir()
        (folder / "lab.key").write_text("5a" * 32 + "\n")
        (folder / "lab.key").chmod(0o600)

    def run(self, daemon, text):
        if text is not None:
            self.path.write_bytes(text if isinstance(text, bytes) else text.encode())
        flags = ["--chiod"] if daemon == "chiod" else ["-n", "-c"]
        return subprocess.run([BUILD / "tests/probe", *flags, self.path], capture_output=True,
                              encoding="utf-8", timeout=TIMEOUT)

    def read(self, daemon, text):
        """For each of top, link, port and line, a list of their fields."""
        result = self.run(daemon, text)
        assert result.returncode == 0, result.stderr
        parts = {}
        for row in result.stdout.splitlines():
            kind, *fields = row.split("\t")
            parts.setdefault(kind, []).append(dict(field.split("=", 1) for field in fields))
        return parts

    def fault(self, daemon, text):
        """The "line: cause" of the only message. A sanitizer's report would be another."""
        result = self.run(daemon, text)
        assert (result.returncode, result.stdout) == (1, "")
        found = re.fullmatch(rf"{re.escape(str(self.path))}:(\d+: [^\0-\x1f]+)\n", result.stderr)
        assert found, result.stderr
        return found[1]


@pytest.fixture
def reader(scratch):
    return Reader(scratch.resolve())


def pick(rows, *keys):
    return [" ".join(row.get(key, "-") for key in keys) for row in rows]


def test_ports_take_their_settings_and_defaults(reader):
    config = reader.read("dccd", HEAD + """ports = (
        { name = "tty"; count = 2; },
        { name = "asr33"; cps = 0.1; term = "tty33"; rows = 66; cols = 72; notices = false; },
        { name = "plain"; device = "/dev/a"; },
        { name = "modem"; device = "b"; baud = 300; bits = 7; parity = "even"; stop_bits = 2;
          flow = "xonxoff"; carrier = true; notices = true; });""")
    assert config["top"] == [{"name": "lab", "pty_dir": "/run/dccd"}]
    assert pick(config["port"], "name", "cps", "term", "window", "notices") == [
        "tty0 0 - 0x0 1", "tty1 0 - 0x0 1", "asr33 0.1 tty33 72x66 0", "plain 0 - 0x0 0",
        "modem 0 - 0x0 1"]
    assert pick(config["port"][3:], "device", "format", "flow", "carrier") == [
        "/dev/a 9600,8N1 0 0", f"{reader.folder}/b 300,7E2 2 1"]


@pytest.mark.parametrize("top, expected", [
    ("", ["-1:-1:0600", "-1:0:0660", "7:-1:0640"]),
    ('owner = "root"; group = 5;', ["0:5:0660", "0:0:0660", "7:5:0640"]),
    ("mode = 0666;", ["-1:-1:0666", "-1:0:0666", "7:-1:0640"]),
])
def test_a_port_overrides_the_default_access(reader, top, expected):
    config = reader.read("dccd", HEAD + f"""ports = ({{ name = "a"; }},
        {{ name = "b"; group = "{ROOT_GROUP}"; }}, {{ name = "c"; owner = 7; mode = 0640; }});
        {top}""")
    assert pick(config["port"], "access") == expected


def test_a_links_defaults_follow_its_kind_and_profile(reader):
    config = reader.read("chiod", """links = (
        { listen = "127.0.0.1:1"; key_dir = "keys"; },
        { listen = "[::1]:1"; insecure = true; profile = "classic"; },
        { listen = "localhost:2"; insecure = true; baud = 9600; compress = true; },
        { device = "/dev/a"; },
        { device = "/dev/b"; profile = "classic"; },
        { device = "/dev/c"; baud = 300; compress = false; flow = "rtscts"; record = "/r"; });""")
    assert pick(config["link"], "kind", "baud", "classic", "compress", "flow", "record") == [
        "listen 0 0 0 0 -", "listen 4800 1 0 0 -", "listen 9600 0 1 0 -",
        "device 115200 0 1 0 -", "device 4800 1 0 0 -", "device 300 0 0 1 /r"]
    assert config["link"][0]["key_dir"] == f"{reader.folder}/keys"
    assert config["top"] == [{"socket": "/run/chiod/chiod.sock", "access": "-1:-1:0600"}]


def test_connect_takes_a_list(reader):
    config = reader.read("dccd", """name = "lab";
        link = { connect = ["localhost:1", "[::1]:2"]; key_file = "lab.key"; };""")
    assert pick(config["link"], "kind", "addresses", "key_file", "insecure") == [
        f"connect localhost:1|[::1]:2 {reader.folder}/lab.key 0"]


def test_lines_take_their_settings(reader):
    config = reader.read("chiod", f"""socket = "s"; socket_group = 5; operators = [];
        lines = (
        {{ match = "lab/a"; command = ["bin/x", "", 5, "\\"#\\\\"]; user = 0; directory = "d";
           env = ["A=b c", "B="]; local_echo = "Cooked"; }},
        {{ match = "lab/b"; command = "sh"; local_echo = false; }},
        {{ match = "lab/*"; pty = "/p/%p"; group = 5; local_echo = true; }},
        {{ match = "*"; log = "/%c/%p"; owners = ["root", "@{ROOT_GROUP}", 7]; watchers = "@5"; }}
        );""")
    here, lines = reader.folder, config["line"]
    assert config["top"] == [{"socket": f"{here}/s", "access": "-1:5:0660", "operators": ""}]
    assert pick(lines[:2], "command", "user", "directory", "env") == [
        f'{here}/bin/x||5|"#\\ {pwd.getpwuid(0).pw_name} {here}/d A=b c|B=', "sh - - -"]
    assert pick(lines, "local_echo", "pty", "access", "log", "owners", "watchers") == [
        "1 - -1:-1:0600 - - -", "2 - -1:-1:0600 - - -", "0 /p/%p -1:5:0660 - - -",
        "0 - -1:-1:0600 /%c/%p 0|7|@0| @5|"]


def test_a_percent_sign_in_the_files_folder_stands_for_itself(reader):
    reader.path = reader.folder / "100%proof/chiod.conf"
    reader.path.parent.mkdir()
    config = reader.read("chiod", 'lines = ({ match = "lab/*"; log = "%p.log"; });')
    assert config["line"][0]["log"] == f"{reader.folder}/100%%proof/%p.log"


def test_the_shipped_files_make_a_loopback_pair(reader):
    (reader.folder / "lab.key").rename(reader.folder / "local.key")
    dccd, chiod = (reader.read(name, (SOURCE / f"conf/{name}.conf").read_text()
                               .replace("/etc/bccterm/", "")) for name in ("dccd", "chiod"))
    assert pick(dccd["link"] + chiod["link"], "addresses", "insecure") == ["127.0.0.1:1974 0"] * 2
    assert pick(dccd["top"] + dccd["port"], "name") == ["local", "tty0", "tty1", "tty2", "tty3"]


@pytest.mark.parametrize("daemon, part", [("dccd", "port"), ("chiod", "line")])
def test_the_manuals_example_is_valid(reader, daemon, part):
    example = (SOURCE / f"docs/man/{daemon}.conf.5.scd").read_text().split("```")[1]
    assert reader.read(daemon, re.sub("dialout|adm", ROOT_GROUP, example))[part]


def test_4000_ports_may_each_be_spelt_out(reader):
    ports = "".join(f'{{ name = "port{i}"; device = "/dev/serial/by-path/none-{i}"; baud = 9600; '
                    'bits = 8; parity = "none"; stop_bits = 1; flow = "none"; carrier = false; '
                    'cps = 960; term = "vt100"; rows = 24; cols = 80; notices = false; },\r\n'
                    for i in range(4000))
    config = reader.read("dccd", f"{HEAD}ports = ({ports});".encode("utf-16"))
    assert pick(config["port"], "name") == [f"port{i}" for i in range(4000)]


CLEAN = textwrap.dedent("""\
    # The café's terminals
    name = "lab";
    pty_dir = "/run/café";
    mode = "0660";
    link = { device = "/dev/a"; baud = 115200; profile = "classic"; };
    ports = (
      { name = "tty"; count = 2; cps = 10.0; notices = false; }
    );
    """)

SAVED = {
    **{encoding: CLEAN.encode(encoding) for encoding in (
        "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")},
    "utf-16-be with a mark": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "a comment in Latin-1": CLEAN.encode().replace(b"\xc3\xa9", b"\xe9", 1),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "a last comment with no newline": CLEAN + "# end",
    "DOS's end of file": CLEAN + "\x1a",
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "no semicolons": CLEAN.replace(";", ""),
    "colons": CLEAN.replace(" =", ":"),
    "a trailing comma": CLEAN.replace("}\n", "}, // more to come\n"),
    "square brackets": CLEAN.replace("(", "[").replace(")", "]"),
    "a list of one without brackets": CLEAN.replace("(", "").replace(")", ""),
    "quotes and globs in comments": CLEAN + '# 8" disk /*\n/* "lab/*" # */',
    "joined strings": CLEAN.replace("/run/", '/run/"\n"'),
    **{f"{old} as {new}": CLEAN.replace(old, new) for old, new in [
        ("10.0", "10"), ("10.0", '"10"'), ("115200", '"115200"'), ("115200", '" 115200 "'),
        ("115200", "115200.0"), ("115200", "115200L"), ("115200", "0x1C200"),
        ("classic", "Classic"), ('"0660"', "0660"), ('"0660"', "660"), ('"0660"', "0o660"),
        ("false", "FALSE"), ("false", '"no"'), ("false", "0")]},
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_means_the_same_however_it_is_saved(reader, form):
    config = reader.read("dccd", SAVED[form])
    assert config["top"] == [{"name": "lab", "pty_dir": "/run/café"}]
    assert pick(config["link"], "device", "baud", "classic") == ["/dev/a 115200 1"]
    assert pick(config["port"], "name", "cps", "notices", "access") == [
        "tty0 10 0 -1:-1:0660", "tty1 10 0 -1:-1:0660"]


def port(settings):
    return HEAD + f'ports = ({{ name = "a"; {settings} }});'


def link(settings):
    return f'name = "lab";\nlink = {{ {settings} }};'


def line(settings, match="lab/a"):
    return f'lines = (\n{{ match = "{match}"; {settings} }});'


DCCD_FAULTS = [
    ("", "1: the file has no settings"),
    (HEAD + "/* ports\nports = ();", "3: this /* comment is never closed"),
    (HEAD + "/* ports\nports = (); /* none */", "3: this /* comment is not closed before"),
    (HEAD + '"\nports = ();\n"', "3: a string is not closed"),
    (HEAD + "pty_dir = “/a”;", "3: a curly quote"),
    (HEAD + 'pty_dir = "/a”;', "3: a curly quote"),
    ((HEAD + "pty_dir = “/a”;").encode("cp1252"), "3: a curly quote"),
    ((HEAD + 'pty_dir = "/é";').encode("cp1252"), "3: byte 0xE9 is not UTF-8"),
    (HEAD.encode("utf-16") + b"x", "3: damaged UTF-16"),
    (HEAD + "\0ports = ();", "3: a NUL byte"),
    (HEAD + r'pty_dir = "/a\x00b";', "3: a string cannot hold NUL"),
    (HEAD + "pty_dir = '/a';", "3: unexpected '; text goes in double quotes"),
    (HEAD + "\x1b[2J", "3: unexpected character U+001B"),
    (HEAD + '@include "/"', "3: @include is not supported"),
    (HEAD + "owner = root;", "3: expected a value, not root; text goes in double quotes"),
    (HEAD + 'owner "root";', "3: expected = after owner"),
    (HEAD + "owner =\n", "3: owner has no value"),
    (HEAD + "owner =\nports = ();", "3: owner has no value"),
    (HEAD + 'name = "b";', "3: duplicate setting name: it is also on line 1"),
    (HEAD + 'ports = (\n{ name = "a"; }\n', "3: this ( is never closed"),
    (HEAD + 'ports = (\n{ name = "a"; );', "4: expected } to close the { of line 4"),
    (HEAD + 'ports = ({ name = "a"; }\n{ name = "b"; });', "4: expected a comma"),
    (HEAD + "}", "3: this } closes nothing"),
    (HEAD + "ports = " + "(" * 100000, "3: nested deeper than the limit of 8"),
    (HEAD + "ports = (" + "1," * 200000, "3: more values than the limit of 200000"),
    (" ".join(f"a{i}=1" for i in range(257)), "1: more settings in one group than the limit"),
    (HEAD + "#" * (4 << 20), "0: is larger than the limit of 4 MiB"),
    (HEAD + "prots = ();", '3: unknown setting "prots"; did you mean "ports"?'),
    (port("Stop-Bits = 1;"), '3: unknown setting "Stop-Bits"; did you mean "stop_bits"?'),
    (port("velocity = 1;"), '3: unknown setting "velocity"; the settings here are name, count,'),
    (port("count = 4294967297;"), "3: count: 4294967297 is out of range: it must be from 1 to"),
    (port("count = 0x100000001;"), "3: count: 0x100000001 is out of range"),
    (port("count = 1.5;"), "3: count: expected a whole number, not 1.5"),
    (port("cps = 0.09;"), "3: cps: 0.09 is out of range"),
    (port('cps = "nan";'), "3: cps: expected a number"),
    (port("cps = 7,5;"), "3: a comma in a number"),
    (port("mode = 0680;"), "3: mode: expected an octal mode"),
    (port("mode = 4755;"), "3: mode: expected an octal mode"),
    (port("notices = 2;"), "3: notices: expected true or false, not 2"),
    (port("device = true;"), "3: device: expected a path in double quotes, not true"),
    (port('device = "~/a";'), '3: device: "~/a" begins with ~'),
    (port('group = "no such";'), '3: group: there is no group "no such"'),
    (port("owner = 4294967295;"), "3: owner: there is no user"),
    (port(r'term = "\x1b[2J\n";'), r'3: term: "\033[2J\n" is not a valid name'),
    (port('device = "/a"; count = 2;'), '3: count: cannot be used with "device"'),
    (port("baud = 300;"), '3: baud: applies only with "device"'),
    (HEAD + 'ports = ("a");', "3: ports: expected a group"),
    (HEAD + "ports = (\n{ count = 2; });", '4: ports: "name" is missing'),
    (HEAD + 'ports = ({ name = "a"; count = 11; },\n{ name = "a1"; count = 1; });',
     '4: duplicate port "a10": it is also on line 3'),
    (HEAD + 'ports = ({ name = "a"; count = 4000; },\n{ name = "b"; device = "/a"; });',
     "4: ports: more ports than the limit of 4000"),
    (HEAD + f'ports = ({{ name = "{"a" * 31}"; count = 11; }});', f'3: name: "{"a" * 31}10" is'),
    (link('device = "/dev/null";') + '\nports = ({ name = "a"; device = "/dev/./null"; });',
     '2: duplicate device "/dev/null": it is also on line 3'),
    ('name = "lab";', '1: "link" is missing'),
    (link(""), '2: link: needs "connect" or "device"'),
    (link('connect = "localhost:1";'), '2: link: a TCP link needs "key_file"'),
    (link('connect = "localhost:1"; device = "/a";'), '2: connect: cannot be used with "device"'),
    (link("connect = [];"), "2: connect: needs at least one address"),
    (link('connect = ["localhost:1",\n"localhost"\n\n];'), '3: connect: "localhost": the port'),
    (link('connect = "localhost:1"; key_file = "lab.key"; insecure = true;'),
     "2: key_file: cannot be used with insecure"),
    (link('connect = "localhost:1"; key_file = "lab.key"; record = "lab.key";'),
     "2: duplicate path"),
    (link('device = "/a"; flow = "xonxoff";'), '2: flow: "xonxoff" needs alphabet = "no-xon"'),
    (link('device = "/a"; alphabet = "6bit";'), '2: alphabet: expected "8bit", "no-xon" or "7bit"'),
    (link('device = "/a"; profile = "classic"; duplex = "half";'), "2: duplex: the classic"),
    (link('connect = "h:1"; insecure = true; duplex = "half";'), '2: duplex: a half-duplex link'),
    (link('device = "/a"; rs485 = true; flow = "rtscts";'), "2: rs485: cannot be used with"),
    (link('device = "/a"; profile = "classic"; compress = true;'), "2: compress: the classic"),
]

CHIOD_FAULTS = [
    (f'socket = "/{"a" * 107}";', f'1: socket: /{"a" * 107} is too long'),
    ('links = ({ listen = "localhost:1"; });', '1: links: a TCP link needs "key_dir"'),
    ('links = ({ listen = "localhost:1"; key_dir = "/dev/null"; });', "1: key_dir: /dev/null is"),
    ('links = ({ listen = "localhost:1"; insecure = true; },\n{ listen = "localhost:1"; });',
     '2: duplicate address "localhost:1"'),
    ("links = (" + "{}," * 257 + ");", "1: links: more entries than the limit of 256"),
    (line("", match="tty0"), "2: match: \"tty0\" can't match any line"),
    (line('command = ["a"]; pty = "/a";'), '2: pty: cannot be used with "command"'),
    (line("command = [];"), "2: command: needs a program"),
    (line('command = "/bin/sh -i";'), "2: command: it is not run by a shell"),
    (line('command = ["/bin/sh" "-i"];'), "2: expected a comma"),
    (line('command = ["a", ["b"]];'), "2: command: expected text in double quotes, not a list"),
    (line('command = ["a"]; env = ["A=1", "B"];'), '2: env: expected "NAME=value", not "B"'),
    (line('command = ["a"]; user = "no such";'), '2: user: there is no user "no such"'),
    (line("local_echo = false;"), '2: local_echo: applies only with "command" or "pty"'),
    (line('watchers = ["root", "@no such"];'), '2: watchers: there is no group "no such"'),
    (line('log = "/a%";'), "2: log: % must be followed by c, p or %"),
    (line('log = "/%c%%p";', match="lab/*"), "2: log: needs %p (the port) in it"),
    (line('pty = "/%p";', match="*/a"), "2: pty: needs %c (the concentrator) in it"),
    (line('pty = "/a";', match="*"), "2: pty: needs %c (the concentrator) and %p (the port)"),
    (line('pty = "/%c/%p%%"; },\n{ match = "lab/b"; log = "/lab/a%%";'),
     '3: duplicate path "/lab/a%": it is also on line 2'),
]

FAULTS = [("dccd", *case) for case in DCCD_FAULTS] + [("chiod", *case) for case in CHIOD_FAULTS]


@pytest.mark.parametrize("daemon, text, fault", FAULTS, ids=[case[2][:50] for case in FAULTS])
def test_a_fault_gets_its_line_and_cause(reader, daemon, text, fault):
    assert reader.fault(daemon, text)[:len(fault)] == fault


@pytest.mark.parametrize("make, cause", [
    (os.mkfifo, "is not a regular file"),
    (os.mkdir, "is a directory, not a file"),
    (lambda path: None, "cannot open: No such file or directory"),
], ids=["fifo", "directory", "missing"])
def test_only_a_regular_file_is_read(reader, make, cause):
    make(reader.path)
    assert reader.fault("dccd", None) == f"0: {cause}"


@pytest.mark.parametrize("spoil", [
    lambda key: key.unlink(), lambda key: key.write_text("5a\n"), lambda key: key.chmod(0o644),
], ids=["missing", "malformed", "world-readable"])
def test_a_bad_key_is_a_fault_of_its_line(reader, spoil):
    spoil(reader.folder / "lab.key")
    fault = reader.fault("dccd", link('connect = "localhost:1";\nkey_file = "lab.key";'))
    assert fault.startswith("3: key_file: ") and f"{reader.folder}/lab.key" in fault
