"""One line on loopback: its speed, its round trip, and its system calls."""

import os
import re
import select
import signal
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

from carriers import Carrier, bare_pty, bccterm, raw_script, ser2net, socat, ssh, started
from harness import RAW_CAT, assert_same, wait_until
from report import NO_TARGET, Report, at_least, at_most, median, numbers, ratio, show, table
from trial import DRIVE, Figure, Figures, Lab, NoFigure, run_trials

INSECURE, TLS = "bccterm, `insecure`", "bccterm, TLS"
RIVALS = {INSECURE: "socat", TLS: "ssh"}
WRITES = 10_000
FILE_SIZE, READ_SIZE = 24 << 20, 1 << 20  # bytes
RELAYS = {"chiod", "dccd", "socat"}  # the processes whose system calls are counted


def carriers(local_echo: str | None) -> dict[str, Carrier]:
    return {INSECURE: partial(bccterm, via="tcp", local_echo=local_echo), "socat": socat,
            "ser2net": ser2net, "a bare PTY": bare_pty,
            TLS: partial(bccterm, via="tls", local_echo=local_echo), "ssh": ssh}


LOOPS = {"sink": (None, [DRIVE, "source"]), "ping": ("off", RAW_CAT)}  # local_echo and program


def connect(lab: Lab, name: str, loop: str) -> object:
    local_echo, command = LOOPS[loop]
    return started(carriers(local_echo)[name](lab, command, None))


def timed(loop: str, seconds: float, name: str, lab: Lab) -> Figures:
    return lab.drive(connect(lab, name, loop), loop, seconds)


def cat_file(name: str, lab: Lab) -> Figures:
    """Reads as a script would. Python allocates READ_SIZE for each read, which makes it slow."""
    data = lab.random.randbytes(FILE_SIZE)
    script = raw_script(f"cat {lab.file('data', data)}; exec sleep 60")
    terminal = started(carriers(None)[name](lab, script, None))
    pieces, total, start = [], 0, time.monotonic()
    terminal.send(b"g")
    while total < len(data):
        select.select([terminal.fd], [], [])
        with suppress(BlockingIOError):
            pieces.append(os.read(terminal.fd, READ_SIZE))
            total += len(pieces[-1])
    rate = total / (time.monotonic() - start)
    assert_same(b"".join(pieces), data)
    return {"rate": rate}


def race(trial: Callable[[str, Lab], Figures], figure: str, repeats: int,
         seconds: float) -> dict[str, list[Figure]]:
    """Everyone takes a turn, started afresh, before anyone takes another."""
    names = list(carriers(None))
    results = run_trials({(name, turn): partial(trial, name)
                          for turn in range(repeats) for name in names}, seconds)
    return {name: [results[name, turn][figure] for turn in range(repeats)] for name in names}


def standings(runs: dict[str, list[Figure]], unit: float, form: str,
              judge: Callable[[str, Figure], list[str]]) -> Iterable[list[str]]:
    for name, figures in runs.items():
        middle, measured = median(figures), [each / unit for each in numbers(figures)]
        row = [name, show(middle if isinstance(middle, NoFigure) else middle / unit, form),
               f"{min(measured):.0f} to {max(measured):.0f}" if measured else ""]
        if name in RIVALS:
            relative = ratio(middle, median(runs[RIVALS[name]]))
            yield [*row, show(relative, "{:.2f} × " + RIVALS[name]), *judge(name, relative)]
        else:
            yield [*row, "", *NO_TARGET]


def stream(quick: bool) -> Report:
    def speeds(title: str, runs: dict[str, list[Figure]]) -> str:
        return table([title, "median", "range", "ratio", "target", ""], standings(
            runs, 1e6, "{:.1f} MB/s",
            lambda name, relative: at_least(relative, 1.3 if name == TLS else 1.1, "{} ×")))

    repeats, seconds = (1, 0.5) if quick else (11, 1.0)
    copies = 1 if quick else 41  # a copy takes a third of a second, so its speed varies more
    return Report([
        speeds("a fast reader", race(partial(timed, "sink", seconds), "rate", repeats, seconds)),
        speeds("`cat` to a slow reader", race(cat_file, "rate", copies, 5))])


def ping(quick: bool) -> Report:
    repeats, seconds = (1, 0.3) if quick else (7, 0.4)
    runs = race(partial(timed, "ping", seconds), "median_us", repeats, seconds)
    return Report([table(["one byte there and back", "median", "range", "ratio", "target", ""],
                         standings(runs, 1, "{:.0f} µs",
                                   lambda _, relative: at_most(relative, 1, "{} ×")))])


def dribble(lab: Lab) -> Figures:
    site = lab.site().start(via="tcp", lines=[
        {"match": "*", "command": [DRIVE, "dribble", str(WRITES)]}])
    terminal = started(site.terminal("tty0"))
    before = int(site.link()["wire_out"])
    terminal.send(b"g")
    assert_same(terminal.read(WRITES), b"x" * WRITES)
    return {"wire": int(site.link()["wire_out"]) - before}


def writes(quick: bool) -> Report:
    turns = range(1 if quick else 5)
    results = run_trials({turn: dribble for turn in turns}, 1)
    wire = median([result["wire"] for result in results.values()])
    return Report([table(["", "bytes on the wire", "target", ""], [
        [f"{WRITES:,} one-byte writes", show(wire, "{:,.0f}"), *at_most(wire, 2 * WRITES, "{:,}")]
    ])])


def traced(name: str, loop: str, seconds: float, lab: Lab) -> Figures:
    terminal = connect(lab, name, loop)
    pids = [child.pid for child in psutil.Process().children() if child.name() in RELAYS]
    summary = lab.folder / "summary"
    strace = lab.spawn("strace", "-c", "-U", "calls,name", "-o", summary,
                       *(f"--attach={pid}" for pid in pids))

    def attached() -> bool:
        assert strace.poll() is None, "strace can't attach"
        return all(f"TracerPid:\t{strace.pid}\n" in Path(f"/proc/{pid}/status").read_text()
                   for pid in pids)

    wait_until(attached, "strace to attach")
    figures = lab.drive(terminal, loop, seconds)
    strace.send_signal(signal.SIGINT)
    strace.wait()
    calls = int(re.findall(r"(\d+) total", summary.read_text())[0])
    return {"calls": calls / figures["bytes" if loop == "sink" else "keys"]}


def syscalls(quick: bool) -> Report:
    names, seconds = [INSECURE, TLS, "socat"], 0.5 if quick else 1.5
    results = run_trials({(name, loop): partial(traced, name, loop, seconds)
                          for name in names for loop in LOOPS}, seconds)

    def row(name: str) -> list[str]:
        cells = [name]
        for loop, form in ("sink", "{:.5f}"), ("ping", "{:.1f}"):
            calls = results[name, loop]["calls"]
            cells += [show(calls, form),
                      show(ratio(calls, results["socat", loop]["calls"]), "{:.2f}")]
        return cells

    return Report([table(["system calls at both ends", "a byte of a stream", "ratio to socat",
                          "a byte there and back", "ratio to socat"], map(row, names))])
