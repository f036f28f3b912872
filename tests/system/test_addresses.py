"""Addresses that aren't up yet, and names that only the system's resolver knows."""

import ctypes.util

import pytest

from harness.client import PIPE
from harness.data import assert_works
from harness.options import SANITIZED

ABSENT = "192.0.2.1"  # reserved for documentation


def test_a_listen_address_that_is_not_up_disturbs_no_other_link(site):
    site.configure()
    links = site.chiod.config["links"]
    links.insert(0, {**links[0], "listen": f"{ABSENT}:{site.listening['tls'][1]}"})
    site.start()
    site.chiod.wait_log(f"{ABSENT}.* is not an address of this machine yet")
    terminal, program = site.call("tty1", PIPE)
    links.append({**links[0], "listen": "[2001:db8::1]:1974"})
    site.chiod.reload()
    assert_works(terminal, program)


@pytest.mark.skipif(SANITIZED, reason="nss_wrapper can't be loaded before the sanitizer")
def test_a_name_that_only_the_system_resolver_knows(site):
    library = ctypes.util.find_library("nss_wrapper")
    if not library:
        pytest.skip("there is no nss_wrapper; run contrib/install-deps test")
    site.configure()
    hosts = site.folder / "hosts"
    hosts.write_text("127.0.0.1 chio.local\n")
    for daemon in site.daemons():
        daemon.env.update(LD_PRELOAD=library, NSS_WRAPPER_HOSTS=str(hosts))
    name = f"chio.local:{site.listening['tls'][1]}"
    site.chiod.config["links"][0]["listen"] = site.dccd.config["link"]["connect"] = name
    site.start()
    assert_works(*site.call("tty1", PIPE))
