"""What has been moved, renamed or mistyped, or has gone away, leaves nothing behind."""

import os

import pytest

from harness import PIPE, Refused, Terminal, wait_until


def names(site):
    with site.client() as client:
        return sorted(row["line"] for row in client.lines())


def wait_names(site, *wanted):
    wait_until(lambda: names(site) == sorted(wanted), lambda: f"{wanted}, not {names(site)}")


def assert_leads_to(site, path, port):
    with Terminal.open(path) as program, Terminal.open(site.path(port)) as terminal:
        site.wait_line(port, call="yes")
        program.send(b"here")
        terminal.expect(b"here")
    site.wait_line(port, call="no")


def test_a_symlink_can_move_between_lines_in_either_order(site):
    router, switch = site.folder / "router", site.folder / "switch"
    site.start(lines=[{"match": "lab/tty1", "pty": router}])
    for paths in ({"tty0": router}, {"tty1": router}, {"tty0": switch, "tty1": router},
                  {"tty0": router, "tty1": switch}):
        site.chiod.config["lines"] = [{"match": f"lab/{port}", "pty": path}
                                      for port, path in paths.items()]
        site.chiod.reload()
        for port, path in paths.items():
            assert_leads_to(site, path, port)
    router.unlink()
    site.chiod.reload()
    assert_leads_to(site, router, "tty0")


def test_a_renamed_port_keeps_its_host_pty_only_while_that_is_open(site):
    host = site.folder / "host"
    site.start(lines=[{"match": "*", "pty": host / "%c-%p"}], ports=[{"name": "a", "count": 20}])
    descriptors = site.chiod.descriptors()
    program = site.own(Terminal.open(host / "lab-a0"))
    for stem in "bcd":
        site.dccd.config["ports"][0]["name"] = stem
        site.dccd.reload()
        wait_names(site, "lab/a0", *(f"lab/{stem}{n}" for n in range(20)))
    program.close()
    wait_names(site, *(f"lab/d{n}" for n in range(20)))
    with site.client() as client, pytest.raises(Refused, match="busy .* host PTY"):
        client.open("lba/typo")
    assert set(os.listdir(host)) == {f"lab-d{n}" for n in range(20)}
    wait_until(lambda: site.chiod.descriptors() <= descriptors, "the descriptors to be closed")


@pytest.mark.parametrize("by", ["idle", "operator"])
def test_a_delayed_hang_up_spares_the_next_call(site, by):
    site.configure(relay=True).dccd.args = ["-v"]
    site.start()
    terminal, program = site.call("tty0")
    operator = site.client()
    site.wire.black_hole()
    if by == "idle":
        program.set("discipline=cpv idle=1")
        program.read()
        site.chiod.wait_log("hanging up, because it has been idle")
        program.set("idle=0")
    else:
        operator.request("dcc lab hangup tty0")
    mark = site.dccd.mark()
    terminal.close()
    site.dccd.wait_log("call ended", since=mark)
    terminal = site.terminal("tty0")
    site.dccd.wait_log("call began", since=mark)
    site.wire.restore()
    program.wait_event("attach")
    program.send(b"still here")
    terminal.expect(b"still here")
    if by == "operator":
        assert operator.wait_event("dcc") == "dcc done"
    operator.request("dcc lab hangup tty0")
    terminal.wait_for_hangup()


def test_output_for_a_mistyped_line_goes_and_the_rest_is_delivered(site):
    site.configure(ports=[{"name": "it"}]).chiod.start()
    for line in "lab/it", "lab/typo", "lba/it":
        with site.client(line, PIPE) as program:
            program.send(b"early")
            program.request("tag")
            program.request("close")
    holder = site.client("lab/held", PIPE)
    holder.send(b"early")
    site.dccd.start()
    wait_names(site, "lab/it", "lab/held", "lba/it")
    site.chiod.wait_log("lab/typo: 5 bytes of output are discarded: it has no port")
    holder.close()
    with site.client("lba/it") as program:
        program.request("flush output")
    wait_names(site, "lab/it")
    site.terminal("it", flush=False).expect(b"early")
