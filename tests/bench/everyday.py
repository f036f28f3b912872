"""How many keys of everyday typing show at once on a long line, and how many are drawn wrongly.

Each key goes to the program behind the line and, at the same moment, to a copy of it on a bare
PTY. Both outputs are recorded with their times, and put through a terminal emulator afterwards.
"""

import select
import time
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from carriers import COLUMNS, ROWS, Carrier, Line, attach, bare_pty, bccterm, mosh, ssh_command
from harness import TIMEOUT
from harness.emulator import emulator
from harness.workloads import ENTER, WORKLOADS
from report import Report, at_least, at_most, show, table
from trial import Figures, Lab, Trial, need, run_trials

LONG = Line(round_trip=600)
KEY_TIME = 0.180  # seconds
PAUSE = 1.5  # after Enter, which is ample for the next prompt to come
INSTANT = 0.020
LINE_TIME = 6  # an upper estimate, for the time limit
WRONG_MAX = 0.005
TARGETS = {"dash": 0.97, "bash": 0.90, "zsh": 0.90, "zsh with a right prompt": 0.85,
           "bash inside tmux": 0.85, "vim": 0.80, "bash through chioctl attach": 0.70}
PROGRAMS = ["dash", "bash", "zsh", "fish", "tmux", "screen", "vim", "nano"]

View = tuple[str, int]  # the cursor's row and its column


@dataclass
class Recording:
    terminal: Any
    times: list[float] = field(default_factory=list)
    chunks: list[bytes] = field(default_factory=list)

    def views(self, with_suggestions: bool) -> Callable[[float], View]:
        """Returns a function that gives what the screen showed at any time."""
        screen, stream = emulator(ROWS, COLUMNS)
        views = [("", 0)]
        for chunk in self.chunks:
            stream.feed(chunk)
            row, x = screen.buffer[screen.cursor.y], screen.cursor.x
            text = "".join(row[i].data for i in range(COLUMNS if with_suggestions else x))
            views.append((text.rstrip(), x))
        return lambda moment: views[bisect_right(self.times, moment)]


def record(recordings: list[Recording], until: float) -> None:
    by_fd = {each.terminal.fd: each for each in recordings}
    while (left := until - time.monotonic()) > 0:
        for fd in select.select(list(by_fd), [], [], left)[0]:
            by_fd[fd].times.append(time.monotonic())
            by_fd[fd].chunks.append(by_fd[fd].terminal.drain())


def start(lab: Lab, carrier: Carrier, name: str, side: str) -> Recording:
    folder = lab.folder / side
    folder.mkdir()
    for file, text in WORKLOADS[name].files.items():
        (folder / file).write_text(text)
    return Recording(carrier(lab, ["/usr/bin/env", "-C", folder, *WORKLOADS[name].command()], LONG))


def type_lines(carrier: Carrier, name: str, count: int, lab: Lab) -> Figures:
    def press(key: str, pause: float) -> tuple[float, float]:
        typed = time.monotonic()
        for each in both:
            each.terminal.send(key.encode())
        record(both, typed + pause)
        return typed, time.monotonic()

    workload = WORKLOADS[name]
    for program in PROGRAMS:
        if program in workload.script:
            need(program)
    both = far, bare = [start(lab, carrier, name, "far"), start(lab, bare_pty, name, "bare")]
    give_up = time.monotonic() + 3 * TIMEOUT
    while not all(workload.ready.encode() in each.terminal.seen for each in both):
        assert time.monotonic() < give_up, f"{name} didn't start"
        record(both, time.monotonic() + 0.1)
    record(both, time.monotonic() + 2 * PAUSE)
    press(workload.opening, PAUSE)
    lines = []
    for keys in workload.lines(lab.random, count):
        lines.append([press(key, KEY_TIME) for key in keys])
        press(ENTER, PAUSE)
    # Nobody can know what fish will suggest, so only the text up to its cursor is compared.
    return score(lines, far.views(name != "fish"), bare.views(name != "fish"))


def score(lines: list[list[tuple[float, float]]], far: Callable[[float], View],
          bare: Callable[[float], View]) -> Figures:
    """Each key is the time at which it was typed, and the time of the next."""
    shown = wrong = 0
    for line in lines:
        true_views = {bare(line[0][0])}
        for typed, settled in line:
            view = far(typed + INSTANT)
            true_views.add(bare(settled))
            shown += view == bare(settled)
            wrong += view != far(typed) and view not in true_views
    count = sum(map(len, lines))
    return {"shown": shown / count, "wrong": wrong / count, "keys": count}


def bccterm_and_ssh(lab: Lab, command: Any, line: Line | None) -> Any:
    return bccterm(lab, ssh_command(lab, command, None), line)


def mosh_and_ssh(lab: Lab, command: Any, line: Line | None) -> Any:
    return mosh(lab, ssh_command(lab, command, None), line)


def typing(quick: bool) -> Report:
    count = 6 if quick else 40
    rows: dict[str, tuple[str, Carrier, Carrier | None]] = {
        **{name: (name, bccterm, mosh) for name in WORKLOADS},
        "bash behind ssh": ("bash", bccterm_and_ssh, mosh_and_ssh),
        "bash through chioctl attach": ("bash", attach, None)}
    cases: dict[tuple[str, str], Trial] = {
        (row, peer): partial(type_lines, carrier, name, count)
        for row, (name, near, other) in rows.items()
        for peer, carrier in [("bccterm", near), ("mosh", other)] if carrier}
    results = run_trials(cases, 20 + count * LINE_TIME, 15)
    shown, wrong = [], []
    for row in rows:
        ours, peer = results[row, "bccterm"], results.get((row, "mosh"))
        target = at_least(ours["shown"], TARGETS[row], "{:.0%}") if row in TARGETS else ["", ""]
        shown.append([row, show(ours["keys"], "{:.0f}"), show(ours["shown"], "{:.1%}"),
                      show(peer["shown"], "{:.1%}") if peer else "", *target])
        wrong.append([row, show(ours["wrong"], "{:.2%}"),
                      show(peer["wrong"], "{:.2%}") if peer else "",
                      *at_most(ours["wrong"], WRONG_MAX, "{:.1%}")])
    columns = ["bccterm", "mosh", "target", ""]
    return Report([table(["keys shown within 20 ms", "keys", *columns], shown),
                   table(["keys drawn wrongly", *columns], wrong)])
