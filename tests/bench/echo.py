"""How soon a key shows on a long line, and how soon Ctrl-C works in a flood."""

import statistics
import time
from functools import partial
from typing import Any

from carriers import Carrier, Line, bccterm, mosh, socat, ssh
from harness import PROMPT, background
from report import Report, at_most, numbers, percentile, ratio, show, table
from trial import Figure, Figures, Lab, NoFigure, Result, run_trials
from typist import KEY_TIME, Key, Typist

LONG = Line(round_trip=600)
LOCAL = 0.100  # a key that shows sooner can't have crossed the line
LINE_TIME = 7  # for a line's keys and the next prompt
BUSY_TIME = 1  # for which a program reads nothing after a line
FLOOD = b"od -An -tx4 -w4 /dev/urandom"  # short lines, so that a screenful is cheap for mosh
FLOOD_TIME, PATIENCE = 2, 15  # before Ctrl-C, and after it

CARRIERS: dict[str, Carrier] = {"bccterm": bccterm, "socat": socat, "ssh": ssh, "mosh": mosh}
INTERRUPT_TARGETS = {115200: 0.3, 9600: 1.0}  # seconds, by baud
TEXTS = ["echo the quick brown fox jumps up", "true pack my box with five dozen",
         "echo how vexingly daft zebras go", ": sphinx of black quartz judge it"]


def texts(count: int) -> list[str]:
    return [TEXTS[n % len(TEXTS)] for n in range(count)]


def type_at_prompts(typist: Typist, count: int) -> Figures:
    delays = []
    for text in texts(count):
        typist.await_prompt()
        delays += [key.delay for key in typist.type_line(text)]
    return {"median": statistics.median(delays) * 1000, "p99": percentile(delays, 0.99) * 1000}


def socket_program(lab: Lab, count: int, busy: float) -> tuple[Typist, list[float]]:
    """Starts one that prompts for lines. The list grows by the time at which it reads for each."""
    def serve(program: Any) -> None:
        for _ in range(count):
            program.write(PROMPT.encode())
            reads.append(time.monotonic())
            program.receive_until("break")
            time.sleep(busy * lab.random.uniform(1, 1 + KEY_TIME))

    reads: list[float] = []
    terminal, program = lab.site().start(via="serial", linesim=LONG.options()).call("tty0")
    background(serve, program)
    return Typist(terminal), reads


def waiting_typist(count: int, lab: Lab) -> Figures:
    return type_at_prompts(socket_program(lab, count, 0)[0], count)


def steady_typist(count: int, lab: Lab) -> Figures:
    def local_again(keys: list[Key]) -> float:
        if keys[-1].delay > LOCAL:
            raise NoFigure("never")
        return max(key.shown for key in keys if key.delay > LOCAL)

    typist, reads = socket_program(lab, count, BUSY_TIME)
    typist.await_prompt()
    lines = [typist.type_line(text) for text in texts(count)]
    return {"worst": max(local_again(keys) - read
                         for keys, read in zip(lines[1:], reads[1:])) * 1000}


def echo(quick: bool) -> Report:
    count = 2 if quick else 5
    results = run_trials({trial.__name__: partial(trial, count)
                          for trial in (waiting_typist, steady_typist)}, count * LINE_TIME, 2)
    waiting, steady = results.values()
    return Report([table(["at a socket program's prompt", "bccterm", "target", ""], [
        [words, show(figure, "{:.2f} ms"), *at_most(figure, target, "{} ms")]
        for words, figure, target in [
            ("a key shows: median", waiting["median"], 2),
            ("a key shows: 99th percentile", waiting["p99"], 10),
            ("a typist who never pauses is back on local echo: worst", steady["worst"],
             LONG.round_trip)]])])


def shell(lab: Lab, carrier: str, line: Line) -> Typist:
    command = ["/usr/bin/env", f"PS1={PROMPT}", "HISTFILE=", "dash", "-i"]
    return Typist(CARRIERS[carrier](lab, command, line))


def comparison(figures: list[Figure], form: str, best: float) -> list[str]:
    return [*(show(figure, form) for figure in figures), show(ratio(figures[0], best), "{:.2f}")]


def interrupted(carrier: str, baud: int, count: int, lab: Lab) -> Figures:
    typist = shell(lab, carrier, Line(baud))
    delays: list[float] = []
    typist.await_prompt()
    while len(delays) < count and sum(delays) < PATIENCE / 3:
        typist.terminal.send(FLOOD + b"\r")
        before = len(typist.terminal.seen)
        flooding = typist.watch(PATIENCE, lambda: len(typist.terminal.seen) > before + 500)
        assert flooding, "no flood came"
        typist.watch(FLOOD_TIME + lab.random.uniform(0, 0.25))
        assert not typist.at_prompt(), "the flood stopped by itself"
        start = time.monotonic()
        typist.terminal.send(b"\x03")
        if not typist.watch(PATIENCE, typist.at_prompt):
            raise NoFigure(f"over {PATIENCE} s")
        delays.append(time.monotonic() - start)
    return {"delay": statistics.median(delays)}


def interrupt(quick: bool) -> Report:
    count = 1 if quick else 3
    results: dict[tuple[str, int], Result] = {}
    # mosh's server takes the flood as fast as it comes, which needs the processors.
    for group, at_once in (["bccterm", "socat", "ssh"], 6), (["mosh"], 1):
        results |= run_trials({(carrier, baud): partial(interrupted, carrier, baud, count)
                               for carrier in group for baud in INTERRUPT_TARGETS},
                              2 * PATIENCE, at_once)
    rows = []
    for baud, target in INTERRUPT_TARGETS.items():
        delays = [results[carrier, baud]["delay"] for carrier in CARRIERS]
        rows.append([f"{baud} baud",
                     *comparison(delays, "{:.2f} s", min(numbers(delays[1:]), default=0)),
                     *at_most(delays[0], target, "{} s")])
    return Report([table(["Ctrl-C to the next prompt", *CARRIERS, "ratio to the best peer",
                          "target", ""], rows)])
