"""Lines as they really are: far TCP paths, half duplex, slow air, and fewer than eight bits."""

import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import badline
from carriers import Carrier, Line, bccterm, raw_script, ssh, started
from harness import PROMPT, RAW_CAT, SHELL, assert_same, background
from report import NO_TARGET, Report, at_least, at_most, numbers, ratio, show, table
from trial import Figure, Figures, Lab, NoFigure, Trial, run_trials

FAST = 10_000_000  # baud
SIZES = [3000, 30_000, 2_000_000]
FAR_TARGETS = dict(zip(SIZES, [0.8, 1.4, 6]))  # seconds, at 600 ms
NEAR_TARGET = 1.2  # times ssh, at shorter round trips

HALF = Line(9600, kind={"half_duplex": True}, link={"duplex": "half"})
SLOW_AIR = Line(57600, kind={"air_baud": 9600, "buffer": 512})


def fetches(carrier: Carrier, line: Line, paste: bool, idle: float, lab: Lab) -> Figures:
    """Each size is timed from its first key to its last byte, or to the reply that a paste gets."""
    data = {size: lab.random.randbytes(size) for size in SIZES}
    steps = [f"head -c {size} >{lab.folder}/{size}; printf ." if paste
             else f"head -c1 >/dev/null; cat {lab.file(str(size), data[size])}" for size in SIZES]
    terminal = started(carrier(lab, ["/bin/sh", "-c", "; ".join(
        ["stty raw -echo -iexten; printf READY", *steps, "exec cat"])], line))
    time.sleep(idle)
    figures = {}
    for size in SIZES:
        start = time.monotonic()
        terminal.send(data[size] if paste else b"g")
        got = terminal.read(1 if paste else size)
        figures[str(size)] = time.monotonic() - start
        assert_same((lab.folder / str(size)).read_bytes() if paste else got, data[size])
    return figures


def far(quick: bool) -> Report:
    carriers: dict[str, Carrier] = {"bccterm": partial(bccterm, via="tls"), "ssh": ssh}
    idle = 5 if quick else 60
    kinds = {"output": (False, 0), "paste": (True, 0), f"output after {idle} s idle": (False, idle)}
    runs = [(trip, kind) for trip in (600, 100, 30) for kind in kinds
            if trip == 600 or "idle" not in kind]
    results = run_trials({
        (trip, kind, name): partial(fetches, carrier, Line(FAST, trip), *kinds[kind])
        for trip, kind in sorted(runs, key=lambda run: "idle" not in run[1])
        for name, carrier in carriers.items()}, idle + 30, 3)

    def row(trip: int, kind: str, size: int) -> list[str]:
        own, theirs = (results[trip, kind, name][str(size)] for name in carriers)
        return [f"{trip} ms", kind, f"{size:,}", show(own, "{:.3f} s"), show(theirs, "{:.3f} s"),
                show(ratio(own, theirs), "{:.2f}"),
                *(at_most(own, FAR_TARGETS[size], "{} s") if trip == 600
                  else at_most(ratio(own, theirs), NEAR_TARGET, "{} ×"))]

    return Report([table(["round trip", "", "bytes", *carriers, "ratio", "target", ""],
                         (row(*run, size) for run in runs for size in SIZES))])


def start_site(lab: Lab, line: Line, seconds: float) -> Any:
    """`tty` returns each key, `flood` sends data when it gets one, and `shell` has dash."""
    data = lab.file("data", lab.random.randbytes(round(line.rate * 2 * (seconds + 30))))
    return lab.site().start(
        via="serial", linesim=line.options(), **line.link,
        ports=[{"name": "tty"}, {"name": "flood"}, {"name": "shell"}],
        lines=[{"match": "lab/tty", "command": RAW_CAT, "local_echo": "off"},
               {"match": "lab/flood", "command": raw_script(f"exec cat {data}")},
               {"match": "lab/shell", "command": SHELL}])


def worst_key(keyboard: Any, seconds: float, lab: Lab) -> float:
    end, worst = time.monotonic() + seconds, 0.0
    while time.monotonic() < end:
        time.sleep(lab.random.uniform(0, 1))
        start = time.monotonic()
        keyboard.send(b"k")
        assert_same(keyboard.read(1), b"k")
        worst = max(worst, time.monotonic() - start)
    return worst


def keys(line: Line, flooded: bool, seconds: float, lab: Lab) -> Figures:
    site = start_site(lab, line, seconds)
    keyboard, flood = started(site.terminal("tty")), started(site.terminal("flood"))
    if flooded:
        flood.send(b"g")
        background(flood.drain, 5)
    time.sleep(2)
    return {"figure": worst_key(keyboard, seconds, lab)}


def idle_air(line: Line, seconds: float, lab: Lab) -> Figures:
    def sent() -> int:
        return sum(int(site.link()[key]) for key in ("wire_in", "wire_out"))

    site = start_site(lab, line, seconds)
    started(site.terminal("tty"))
    time.sleep(3)
    before = sent()
    time.sleep(seconds)
    return {"figure": (sent() - before) / seconds / line.rate}


def interrupt(line: Line, via: str, lab: Lab) -> Figures:
    terminal = bccterm(lab, SHELL, line, via=via)
    terminal.expect(PROMPT.encode())
    worst = 0.0
    for _ in range(3):
        terminal.send(b"od -An -tx4 -w4 /dev/urandom\r")
        flood_end = time.monotonic() + lab.random.uniform(2.5, 4)
        while time.monotonic() < flood_end:
            terminal.drain()
            time.sleep(0.01)
        start = time.monotonic()
        terminal.send(b"\x03")
        terminal.expect(PROMPT.encode())
        worst = max(worst, time.monotonic() - start)
    return {"figure": worst}


def changing_air(seconds: float, lab: Lab) -> Figures:
    """Each phase is counted from the moment of the change."""
    site = start_site(lab, SLOW_AIR, 3 * seconds)
    flood = started(site.terminal("flood"))
    flood.send(b"g")
    flood.read(1)
    figures = {}
    for phase, rate in ("first", 1), ("halved", 0.5), ("doubled", 1):
        before, end = len(flood.seen), time.monotonic() + seconds
        while time.monotonic() < end:
            flood.drain()
            time.sleep(0.02)
        figures[phase] = (len(flood.seen) - before) / seconds / (SLOW_AIR.rate * rate)
        site.wire.change_air_speed()
    return figures


def varied(line: Line, **kind: float) -> Line:
    return replace(line, kind={**line.kind, **kind})


def goodput_report(lines: Mapping[str, tuple[Line, float | None]], others: Mapping[Any, Trial],
                   seconds: float) -> tuple[str, dict[Any, Any]]:
    """Runs bccterm and its peers on each line, with the other trials beside them."""
    movers: dict[str, badline.Mover] = {
        "bccterm": badline.ours, "ZMODEM": badline.zmodem, "Kermit": badline.kermit}
    results = run_trials({**others, **{
        (name, who): partial(badline.goodput, mover, line, seconds)
        for name, (line, _) in lines.items() for who, mover in movers.items()}},
        2 * seconds + 30, 2 * badline.AT_ONCE)

    def row(name: str, target: float | None) -> list[str]:
        own, *peers = shares = [results[name, who]["share"] for who in movers]
        return [name, *(show(share, "{:.1%}") for share in shares),
                show(ratio(own, max(numbers(peers), default=0)), "{:.2f}"),
                *(at_least(own, target, "{:.0%}") if target else NO_TARGET)]

    return table(["line", *movers, "ratio to the best peer", "target", ""],
                 (row(name, target) for name, (_, target) in lines.items())), results


def time_row(name: str, figure: Figure, target: float | None) -> list[str]:
    return [name, show(figure, "{:.2f} s"),
            *(at_most(figure, target, "{} s") if target else NO_TARGET)]


def half_duplex(quick: bool) -> Report:
    seconds = 12 if quick else 50
    goodput, results = goodput_report({
        "clean": (HALF, 0.75),
        "one bit in 10,000 wrong": (replace(HALF, bit_errors=1e-4), 0.60),
        "a bus that hears itself": (varied(HALF, hears_itself=True), 0.75),
        "100 ms to key up": (varied(HALF, key_up=100), None),
        "the same, losing bytes meanwhile": (varied(HALF, key_up=100, key_up_discards=True), None),
        "1200 baud": (replace(HALF, baud=1200), None),
    }, {
        "both": partial(badline.goodput, partial(badline.ours, way="both"), HALF, seconds),
        "idle key": partial(keys, HALF, False, seconds),
        "flood key": partial(keys, HALF, True, seconds),
        "air": partial(idle_air, HALF, seconds),
    }, seconds)
    slower, air = results["both"]["share"], results["air"]["figure"]
    both = slower if isinstance(slower, NoFigure) else 2 * slower
    return Report([goodput, table(["", "bccterm", "target", ""], [
        ["both directions flood: twice the slower", show(both, "{:.1%}"),
         *at_least(both, 0.65, "{:.0%}")],
        time_row("a key's trip on an idle line: worst", results["idle key"]["figure"], 0.4),
        time_row("the same beside a flood", results["flood key"]["figure"], 1.5),
        ["air used by an idle link", show(air, "{:.1%}"), *at_most(air, 0.05, "{:.0%}")]])])


def slow_air(quick: bool) -> Report:
    seconds = 12 if quick else 50
    goodput, results = goodput_report({
        "steady": (SLOW_AIR, 0.80),
        "up to 100 ms of uneven delay": (varied(SLOW_AIR, jitter=100), 0.80),
        "2% of 32-byte packets lost": (varied(SLOW_AIR, packet=32, packet_loss=0.02), None),
        "5% of 250-byte packets lost": (varied(SLOW_AIR, packet=250, packet_loss=0.05), None),
        "half duplex too": (replace(varied(SLOW_AIR, half_duplex=True), link=HALF.link), None),
    }, {
        "changing": partial(changing_air, seconds / 2),
        "key": partial(keys, SLOW_AIR, True, seconds),
        "interrupt": partial(interrupt, SLOW_AIR, "serial"),
        "tcp interrupt": partial(interrupt, Line(9600), "tls"),
    }, seconds)
    phases = {"first": "from the first byte", "halved": "after the air's rate halves",
              "doubled": "after it doubles again"}
    return Report([goodput, table(["", "bccterm", "target", ""], [
        *([f"{seconds / 2:.0f} s {name}", show(results["changing"][phase], "{:.1%}"),
           *at_least(results["changing"][phase], 0.80, "{:.0%}")]
          for phase, name in phases.items()),
        time_row("a key's trip beside a flood: worst", results["key"]["figure"], None),
        time_row("Ctrl-C to the next prompt: worst", results["interrupt"]["figure"], 1),
        time_row("the same over TCP with no `baud`, behind a 9600-baud hop",
                 results["tcp interrupt"]["figure"], 1)])])


def alphabets(quick: bool) -> Report:
    return Report([goodput_report({
        "swallows XON and XOFF": (Line(kind={"swallow_xon": True},
                                       link={"alphabet": "no-xon"}), 0.93),
        "and the top bit": (Line(kind={"swallow_xon": True, "seven_bits": True},
                                 link={"alphabet": "7bit"}), 0.78),
    }, {}, 8 if quick else 20)[0]])
