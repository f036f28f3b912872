"""libchio as it is installed, and as a program outside the tree sees it."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from harness import SOURCE, TIMEOUT


def output(*command, **run_args):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **run_args).stdout


def symbols(library, *options):
    return {row.split()[0] for row in output("nm", "-P", *options, library).splitlines()
            if " " in row}


@pytest.fixture
def shared(installed):
    return next(installed.rglob("libchio.so.1"))


@pytest.fixture
def sanitizers(shared):
    """The options that a program needs to link with this build of the library."""
    return ["-fsanitize=address,undefined"] if "__asan_init" in symbols(shared, "-Du") else []


def test_the_exported_symbols_are_those_promised(installed, shared):
    promised = {symbol for path in Path(__file__).parent.glob("libchio*.symbols")
                for symbol in path.read_text().split()}
    assert symbols(shared, "-D", "--defined-only") - {"LIBCHIO_1", "LIBCHIO_1.1"} == promised

    names = {symbol.split("@")[0] for symbol in promised}
    for text in next(installed.rglob("chio.h")), SOURCE / "docs/man/libchio.3.scd":
        assert set(re.findall(r"\bchio_\w+(?=\()", text.read_text())) == names
    archive = symbols(shared.with_name("libchio.a"), "-g", "--defined-only")
    assert names <= archive and all(name.startswith("chio_") for name in archive)


def test_it_needs_only_libc_and_cannot_exit_or_print(shared):
    dynamic = output("readelf", "-d", shared)
    assert "soname: [libchio.so.1]" in dynamic
    needed = set(re.findall(r"Shared library: \[(\w+)", dynamic))
    assert needed - {"libasan", "libubsan"} == {"libc"}
    used = {symbol.split("@")[0] for symbol in symbols(shared, "-Du")}
    assert "send" in used
    assert not used & {"exit", "_exit", "abort", "stdout", "stderr", "printf", "puts", "write"}


@pytest.mark.parametrize("static", [False, True])
def test_the_manuals_example_builds_with_pkg_config_and_runs(site, installed, shared, sanitizers,
                                                             static):
    manual = (SOURCE / "docs/man/libchio.3.scd").read_text()
    source, program = site.folder / "prog.c", site.folder / "prog"
    source.write_text(manual.split("# EXAMPLE")[1].split("```")[1].replace("\\\\", "\\"))
    flags = output("pkg-config", "--cflags", "--libs", *["--static"] * static, "libchio", env={
        "PATH": os.environ["PATH"], "PKG_CONFIG_SYSROOT_DIR": installed,
        "PKG_CONFIG_LIBDIR": next(installed.rglob("libchio.pc")).parent}).split()
    if static:
        flags = ["-Wl,-Bstatic", *flags, "-Wl,-Bdynamic"] if sanitizers else ["-static", *flags]
    output("cc", "-std=c99", "-pedantic", "-Wall", "-Werror", *sanitizers, "-o", program, source,
           *flags)
    assert ("libchio.so.1" in output("readelf", "-d", program)) != static

    site.start()
    env = {"CHIO_SOCKET": site.socket, **({} if static else {"LD_LIBRARY_PATH": shared.parent})}
    with subprocess.Popen([program], env=env, stdout=subprocess.PIPE) as process:
        try:
            terminal = site.terminal("tty2")
            terminal.expect(b"name? ")
            terminal.send(b"Ada\r")
            assert process.communicate(timeout=TIMEOUT)[0] == b"Ada is at lab/tty2\n"
        finally:
            process.kill()
    assert process.returncode == 0
