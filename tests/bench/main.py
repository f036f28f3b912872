"""Runs the benchmarks and prints their tables. tests/bench/run starts it."""

import argparse
import os
import platform
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import badline
import echo
import everyday
import goodline
import reallines
import scale
import sharing
import trial
from harness import CHIOD, SOURCE
from report import Report, table

BENCHMARKS: dict[str, Callable[[bool], Report]] = {each.__name__: each for each in [
    badline.noise, badline.compression, badline.encryption, sharing.sharing, sharing.outage,
    reallines.far, reallines.half_duplex, reallines.slow_air, reallines.alphabets,
    goodline.stream, goodline.ping, goodline.writes, goodline.syscalls, scale.ports, scale.load,
    echo.echo, everyday.typing, echo.interrupt,
]}
PEERS = ["ckermit", "gensio-bin", "lrzsz", "mosh", "openssh-client", "ser2net", "socat"]
STOP_SIGNALS = [signal.SIGHUP, signal.SIGINT, signal.SIGTERM]
PAGE = SOURCE / "docs/performance.md"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tests/bench/run", description="Measures bccterm beside its peers.",
        epilog="The status is 1 if a measurement failed, but not for a missed target.")
    parser.add_argument("names", nargs="*", metavar="BENCHMARK",
                        help=f"any of {', '.join(BENCHMARKS)}; all by default")
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--quick", action="store_true", help="short runs, with rough figures")
    length.add_argument("--update-docs", action="store_true",
                        help="put the tables in docs/performance.md, and redraw its plot")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in BENCHMARKS:
            parser.error(f"{name} isn't one of: {', '.join(BENCHMARKS)}")
    return arguments


def output(*command: str | Path) -> str:
    if not shutil.which(command[0]):
        return ""
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def machine() -> Report:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    model = models[0] if models else platform.machine()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    kernel = platform.release().split("-")[0]
    versions = (f"{peer} {output('dpkg-query', '-Wf', '${Version}', peer) or trial.MISSING}"
                for peer in PEERS)
    return Report([table(["", ""], [
        ["hardware", f"{model}, {len(os.sched_getaffinity(0))} processors, {memory:.0f} GiB"],
        ["load average at the start", f"{os.getloadavg()[0]:.1f}"],
        ["system", f"{platform.freedesktop_os_release()['PRETTY_NAME']}, Linux {kernel}"],
        ["bccterm", f"{output(CHIOD, '-V').split()[-1]} {os.environ.get('BCCTERM_VERSION', '')}"],
        ["peers", ", ".join(versions)]])])


def update_docs(name: str, report: Report) -> None:
    begin, end = f"<!-- bench: {name} -->\n", "<!-- end -->\n"
    before, found, rest = PAGE.read_text().partition(begin)
    if not found or end not in rest:
        sys.exit(f"docs/{PAGE.name} has no place marked for {name}")
    blocks = list(report.tables)
    for file, svg in report.plots.items():
        (PAGE.parent / file).write_text(svg)
        blocks.append(f"![A plot of {Path(file).stem}]({file})")
    PAGE.write_text("\n".join([before + begin, *(f"{block}\n" for block in blocks),
                               rest[rest.index(end):]]))


def stop(signum: int, _: object) -> None:
    for each in STOP_SIGNALS:
        signal.signal(each, signal.SIG_IGN)  # lets the cleaning up finish
    sys.exit(128 + signum)


def main() -> None:
    def publish(name: str, report: Report) -> None:
        print(f"## {name}", *report.tables, sep="\n\n", end="\n\n", flush=True)
        if arguments.update_docs:
            update_docs(name, report)

    arguments = parse_arguments()
    for signum in STOP_SIGNALS:  # had we inherited SIGINT ignored, so would the peers' shells
        signal.signal(signum, stop)
    descriptors = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (descriptors, descriptors))
    publish("machine", machine())
    for name in arguments.names or BENCHMARKS:
        start = time.monotonic()
        publish(name, BENCHMARKS[name](arguments.quick))
        print(f"({name} took {time.monotonic() - start:.0f} s)\n", file=sys.stderr)
    if trial.failures:
        sys.exit(f"these failed: {'; '.join(trial.failures)}")


if __name__ == "__main__":
    main()
