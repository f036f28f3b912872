"""Fixtures of the system tests. harness/__init__.py shows how a test is written."""

import fcntl
import os
import random
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")

from harness import BUILD, PROFILES, SOURCE, Site, guest  # noqa: E402
from harness.remote import Remote  # noqa: E402


def pytest_configure():
    """nohup and `&` ignore signals, which every child would inherit. A handler isn't inherited."""
    for number in signal.SIGHUP, signal.SIGINT, signal.SIGQUIT:
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


def pytest_collection_modifyitems(items):
    kind = os.environ.get("BCCTERM_KIND", "all")  # root runs each kind in a pytest of its own
    if kind != "all":
        items[:] = [i for i in items if bool(i.get_closest_marker("root")) == (kind == "root")]
    # At the end, a test that runs alone has the fewest others to hold up.
    items.sort(key=lambda item: (bool(item.get_closest_marker("alone")), -rough_seconds(item)))
    deal_slow_tests(items, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)))


def rough_seconds(item):
    if item.get_closest_marker("guest"):
        return 100
    return 10 if item.get_closest_marker("slow") else 1


def deal_slow_tests(items, workers):
    """xdist first gives each worker a run of neighbours, so one would get all the slow tests."""
    run = len(items) // workers // 4
    runs = [[] for _ in range(workers)]
    for item in items[:run * workers]:
        unfilled = [each for each in runs if len(each) < run]
        min(unfilled, key=lambda each: sum(map(rough_seconds, each))).append(item)
    items[:run * workers] = [item for each in runs for item in each]


def pytest_runtest_setup(item):
    if item.get_closest_marker("by_name") and not any(
            item.path.name in arg for arg in item.config.args):
        pytest.skip(f"takes minutes; run tests/run tests/system/{item.path.name}")
    if item.get_closest_marker("root") and os.geteuid() != 0:
        pytest.skip("needs root")
    if item.get_closest_marker("guest") and (reason := guest.why_unavailable()):
        pytest.skip(reason)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.failed:
        for title, text in getattr(item, "evidence", lambda: [])():
            report.sections.append((title, text))


@contextmanager
def locked(folder, how):
    fd = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(fd, how)
        yield
    finally:
        os.close(fd)


@pytest.fixture(autouse=True)
def share_of_ptys(request):
    """Keeps a test marked `alone` apart from all others, even those of another run."""
    how = fcntl.LOCK_EX if request.node.get_closest_marker("alone") else fcntl.LOCK_SH
    ptys = os.open("/dev/pts", os.O_RDONLY)
    with locked("/dev", fcntl.LOCK_EX):  # a turnstile: flock() alone would starve LOCK_EX
        fcntl.flock(ptys, how)
    yield
    os.close(ptys)


@pytest.fixture
def scratch():
    """An empty folder whose path, unlike tmp_path, is short enough for a socket."""
    folder = Path(tempfile.mkdtemp(prefix="bcc."))
    folder.chmod(0o755)
    yield folder
    shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture
def seed():
    """BCCTERM_SEED or a new seed. It is shown if the test fails."""
    value = int(os.environ.get("BCCTERM_SEED") or random.SystemRandom().randrange(1, 2**31))
    print(f"BCCTERM_SEED={value}")
    return value


@pytest.fixture
def rng(seed):
    return random.Random(seed)


@pytest.fixture(params=PROFILES)
def profile(request):
    """Runs a test once for each link profile, which becomes the default of its site."""
    return request.param


@pytest.fixture
def site(request, scratch, seed):
    """A Site, with nothing started. The test fails unless its daemons end cleanly."""
    each = "profile" in request.fixturenames
    made = Site(scratch, seed, request.getfixturevalue("profile") if each else "adaptive")
    request.node.evidence = made.logs
    yield made
    made.close()


@pytest.fixture
def remote(scratch):
    """A Remote, for running bccterm. The test fails unless all its processes end cleanly."""
    made = Remote(scratch)
    yield made
    made.close()


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The DESTDIR of a `meson install`. Tests only read it."""
    if "BCCTERM_INSTALLED" in os.environ:
        return Path(os.environ["BCCTERM_INSTALLED"])
    destdir = tmp_path_factory.mktemp("installed")
    subprocess.run(["meson", "install", "-C", BUILD, "--no-rebuild", "--quiet",
                    "--destdir", destdir], check=True)
    return destdir


@pytest.fixture
def checkout(scratch):
    """A copy of the source with nothing built, like a fresh clone, for the test to change."""
    def left_out(folder, names):
        return [name for name in names if name in (".git", "__pycache__", ".mypy_cache")
                or os.path.exists(os.path.join(folder, name, "build.ninja"))]

    return Path(shutil.copytree(SOURCE, scratch / "bccterm", symlinks=True, ignore=left_out))
