"""Serial links with a key, between the real daemons. tests/sim has the noise and the forgeries."""

import subprocess

import pytest

from harness import BUILD, PIPE, TIMEOUT, Client, wait_until
from harness.data import assert_works

SECRET = b"the password is swordfish"


def keyed(site, **settings):
    """Configures the link, with a copy of the key for dccd. Returns the settings of both ends."""
    site.configure(via="serial", keyed=True, **settings)
    dcc = site.dccd.config["link"]
    copy = site.keygen("dccd.key")
    copy.write_text(dcc["key_file"].read_text())
    dcc["key_file"] = copy
    return dcc, site.chiod.config["links"][0]


def wait_cause(site, words):
    wait_until(lambda: words in site.chioctl("status").stdout, f"chioctl status to say {words}")
    with Client(site.socket) as client:
        assert [row["state"] for row in client.status()] == ["down"]


@pytest.mark.parametrize("settings", [
    {}, {"compress": True, "duplex": "half", "alphabet": "7bit"}])
def test_nothing_is_in_the_clear_and_an_outage_needs_no_new_handshake(site, settings):
    dcc, _ = keyed(site, **settings)
    dcc["record"] = site.folder / "dcc.rec"
    terminal, program = site.start().call("tty0", PIPE)
    row = site.link()
    assert (row["encrypted"], row["compress"]) == ("yes", "yes" if settings else "no")
    site.wire.black_hole()
    sent = int(site.link()["wire_out"])
    program.send(SECRET)
    wait_until(lambda: int(site.link()["wire_out"]) > sent, "frames to be lost")
    site.wire.restore()
    assert terminal.read(len(SECRET)) == SECRET
    assert_works(terminal, program)
    site.dccd.stop()

    assert b"swordfish" not in dcc["record"].read_bytes()
    dump = subprocess.run([BUILD / "contrib/linkdump/linkdump", dcc["record"]], check=True,
                          capture_output=True, text=True, timeout=TIMEOUT).stdout
    assert dump.count("TLS handshake") == 2 and "TLS encrypted record" in dump
    assert "the session is encrypted" in dump and "error" not in dump


@pytest.mark.parametrize("fault, dccd_says, chiod_says", [
    (lambda site, dcc, host: dcc.pop("key_file"), "this one has none", "the other end has no key"),
    (lambda site, dcc, host: host.pop("key_dir"), "the other end has no key", "this one has none"),
    (lambda site, dcc, host: dcc.update(key_file=site.keygen("other.key")),
     "wrong key for lab", "wrong key for lab"),
    (lambda site, dcc, host: site.dccd.config.update(name="annex"),
     "no usable annex.key", "unknown concentrator annex"),
], ids=["dccd has none", "chiod has none", "wrong", "another name"])
def test_a_link_with_a_bad_key_stays_down_and_says_why(site, fault, dccd_says, chiod_says):
    fault(site, *keyed(site))
    for daemon in site.daemons():
        daemon.start()
    site.dccd.wait_log(dccd_says)
    site.chiod.wait_log(chiod_says)
    wait_cause(site, chiod_says)
    assert ": up" not in site.dccd.log() + site.chiod.log()


def test_a_reload_keeps_the_calls_unless_the_key_has_changed(site):
    dcc, _ = keyed(site)
    terminal, program = site.start().call("tty0", PIPE)
    for daemon in site.daemons():
        daemon.reload()
    assert_works(terminal, program)
    assert "hangup" not in program.events

    new_key = site.keygen("new.key").read_text()
    (site.key_dir / "lab.key").write_text(new_key)
    site.chiod.reload()
    program.wait_event("hangup")
    wait_cause(site, "wrong key for lab")
    dcc["key_file"].write_text(new_key)
    site.dccd.reload()
    site.wait_link()

    (site.key_dir / "lab.key").unlink()
    site.chiod.reload()
    wait_cause(site, "unknown concentrator lab")


def test_a_reload_can_add_a_key(site):
    site.start(via="serial", compress=False)
    site.chiod.config["links"][0]["key_dir"] = site.key_dir
    site.chiod.reload()
    wait_cause(site, "the other end has no key")
    site.dccd.config["link"]["key_file"] = site.keygen("keys/lab.key")
    site.dccd.reload()
    site.wait_link()
    assert site.link()["encrypted"] == "yes"


def test_the_classic_profile_refuses_a_key(site):
    keyed(site, profile="classic")
    for daemon in site.daemons():
        result = daemon.run("-n")
        assert result.returncode == 1 and "classic profile cannot encrypt" in result.stderr
