"""Goodput on a noisy serial line, and what compression gains and costs."""

import math
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import plot
from carriers import Line, bccterm, raw_script, started
from harness import assert_same
from report import Report, at_least, at_most, numbers, ratio, show, table
from trial import MISSING, Figure, Figures, Lab, NoFigure, Trial, need, run_trials

# By bit error rate.
TARGETS = {0: 0.965, 1e-5: 0.94, 1e-4: 0.92, 1e-3: 0.87, 3e-3: 0.80, 1e-2: 0.65}
VARIANT_TARGETS = {0: 0.91, 1e-5: 0.85, 1e-4: 0.73}  # on a long line or the other way
FEC_ALLOWANCE = 0.02  # below the share with `fec = false`
BURST_LENGTH = 16  # bytes
WARM_UP = 6  # seconds from the start of a transfer that aren't counted
SAMPLE_TIME = 0.05
END_SAMPLES = 40  # averaged at each end of the count, since files grow in steps
AT_ONCE = 16

# The peers are tuned for each bit error rate, and keep the last tuning for higher rates.
WORST_TUNED = 1e-3
ZMODEM = {0: "--start-8k", 1e-5: "-L 512 -w 2048", 1e-4: "-L 256 -l 1024", 1e-3: "-L 64 -l 64"}
KERMIT_PACKET = {0: 9000, 1e-5: 1000, 1e-4: 250, 1e-3: 60}
RELPKT = {0: (1000, 32), 1e-5: (1000, 32), 1e-4: (123, 16), 1e-3: (60, 16)}  # bytes, packets

LICENCES = ["GPL-3", "GFDL-1.3", "MPL-2.0", "Apache-2.0", "Artistic", "CC0-1.0"]
PROSE = {
    "English: six licences": [Path("/usr/share/common-licenses", name) for name in LICENCES],
    "English: literary quotations": [Path("/usr/share/games/fortunes/literature")],
}


@dataclass
class Transfer:
    """The files that the data is arriving in, and the processes that must last."""

    copies: list[Path]
    processes: list["subprocess.Popen[bytes]"]


Mover = Callable[[Lab, Line, Path], Transfer]


def ours(lab: Lab, line: Line, data: Path, way: str = "out",
         **link: Any) -> Transfer:
    shown, typed = lab.folder / "shown", lab.folder / "typed"
    flood = f"cat {data} &" if way != "in" else ""
    terminal = started(bccterm(lab, raw_script(f"{flood} exec cat >{typed}"), line, **link))
    terminal.send(b"g")
    os.set_blocking(terminal.fd, True)
    with shown.open("wb") as copy:
        reader = lab.spawn("cat", stdin=terminal.fd, stdout=copy)
    if way != "out":
        lab.spawn("cat", data, stdout=terminal.fd)
    return Transfer({"out": [shown], "in": [typed], "both": [shown, typed]}[way], [reader])


def tuning(line: Line) -> float:
    return min(line.bit_errors, WORST_TUNED)


def zmodem(lab: Lab, line: Line, data: Path) -> Transfer:
    near, far = (os.open(end, os.O_RDWR | os.O_NOCTTY) for end in line.serial(lab))
    inbox = lab.folder / "inbox"
    inbox.mkdir()
    # The copy grows a packet and a buffer at a time, which on a slow line must be small to time.
    slow = line.rate < 1000
    options = "-L 1024" if slow and not line.bit_errors else ZMODEM[tuning(line)]
    return Transfer([inbox / data.name], [
        lab.spawn("rz", "-b", "-q", "-B", 1024 if slow else 4096, "-t", 10, stdin=near,
                  stdout=near, cwd=inbox),
        lab.spawn("sz", "-b", "-q", "-t", 10, *options.split(), data,
                  stdin=far, stdout=far)])


def kermit(lab: Lab, line: Line, data: Path) -> Transfer:
    def start(end: Path, action: str) -> "subprocess.Popen[bytes]":
        script = lab.file(f"{end.name}.kermit", f"""
            set flow none
            set reliable off
            set streaming off
            set clearchannel {"off" if "swallow_xon" in line.kind else "on"}
            set prefixing {"all" if "swallow_xon" in line.kind else "minimal"}
            set file type binary
            set file output unbuffered 256
            set buffers 300000 300000
            set window {window}
            set receive packet-length {packet}
            set parity {"space" if "seven_bits" in line.kind else "none"}
            set block-check 3
            set retry 0
            set send timeout {timeout} fixed
            set receive timeout {timeout}
            set delay 0
            set transfer cancellation off
            {action}
            exit
        """)
        device = os.open(end, os.O_RDWR | os.O_NOCTTY)
        return lab.spawn("setsid", "--ctty", need("kermit"), script, "-Y", stdin=device,
                         stdout=device)

    window, packet = 31, KERMIT_PACKET[tuning(line)]
    if "half_duplex" in line.kind:
        window, packet = 1, min(packet, round(line.rate))
    if "buffer" in line.kind:
        window, packet = min(window, 2), round(line.kind["buffer"] / 2) - 16
    timeout = 1 if line.rate > 1000 else 3
    near, far = line.serial(lab)
    copy = lab.folder / "copy"
    return Transfer([copy], [start(near, f"receive /as-name:{copy}"), start(far, f"send {data}")])


def relpkt(lab: Lab, line: Line, data: Path) -> Transfer:
    def stack(mode: str, end: Path) -> str:
        return (f"relpkt(mode={mode},max_pktsize={size},max_packets={packets}),"
                f"msgdelim(writebuf={size + 5},readbuf={size + 5}),"
                f"serialdev(nouucplock),{end},{line.baud}N81,local")

    size, packets = RELPKT[tuning(line)]
    near, far = line.serial(lab)
    copy = lab.folder / "copy"
    receiver = lab.spawn("gensiot", stack("server", near), stdin=subprocess.PIPE,
                         stdout=subprocess.PIPE)
    with copy.open("wb") as output:
        lab.spawn("cat", stdin=receiver.stdout, stdout=output)
    source = lab.spawn("cat", data, stdout=subprocess.PIPE)
    return Transfer([copy], [receiver, lab.spawn("gensiot", stack("client", far),
                                                 stdin=source.stdout, stdout=subprocess.PIPE)])


PEERS: dict[str, Mover] = {"ZMODEM": zmodem, "Kermit": kermit, "gensio relpkt": relpkt}
VARIANTS = [(100, "in"), (100, "both"), (600, "out"), (600, "in"), (600, "both")]
DAMAGES = ["flips", "UART", "bursts"]
WAYS = {"out": "to the terminal", "in": "to the program", "both": "both at once, the slower"}


def attempt(mover: Mover, line: Line, data: bytes, lab: Lab, end: float) -> Iterator[list[int]]:
    """Yields the sizes of the copies until the time is up or the transfer stops."""
    with lab:
        transfer = mover(lab, line, lab.file("data", data))
        sizes = [0] * len(transfer.copies)
        while time.monotonic() < end and all(each.poll() is None for each in transfer.processes):
            time.sleep(SAMPLE_TIME)
            for n, copy in enumerate(transfer.copies):
                with suppress(FileNotFoundError):  # not begun, or abandoned
                    sizes[n] = max(sizes[n], copy.stat().st_size)
            yield sizes
        for copy in filter(Path.exists, transfer.copies):
            if not data.startswith(copy.read_bytes()):
                assert mover in PEERS.values(), f"the data {copy.name} isn't what was sent"
                raise NoFigure("corrupt")
        for process in transfer.processes:
            process.kill()


def goodput(mover: Mover, line: Line, seconds: float, lab: Lab) -> Figures:
    """The share of the line at which the slowest copy grows, after the warm-up."""
    data = lab.random.randbytes(round(line.rate * (WARM_UP + seconds + 30)))
    start = time.monotonic() + WARM_UP
    times, totals, earlier, restarts = [], [], 0, 0
    while True:
        folder = lab.folder / f"attempt{restarts}"
        folder.mkdir()
        sizes = [0]
        for sizes in attempt(mover, line, data, Lab(folder, lab.seed + restarts), start + seconds):
            if (now := time.monotonic()) >= start:
                times.append(now)
                totals.append([earlier + size for size in sizes])
        if time.monotonic() >= start + seconds:
            break
        assert mover in PEERS.values() and (line.bit_errors or line.kind), "it ended early"
        earlier += sizes[0]
        restarts += 1
    assert line.bit_errors or line.kind or all(sizes), "nothing crossed a clean line"
    return {"share": min(map(_growth, zip(*totals))) / _growth(times) / line.rate,
            "restarts": restarts}


def _growth(samples: Sequence[float]) -> float:
    return statistics.fmean(samples[-END_SAMPLES:]) - statistics.fmean(samples[:END_SAMPLES])


def rate_name(bit_errors: float) -> str:
    return f"{bit_errors:.0e}".replace("e-0", "e-") if bit_errors else "0"


def capacity(bit_errors: float) -> float:
    """Shannon's limit for a channel that flips bits at random, as a share of the line."""
    return 1 + sum(p * math.log2(p) for p in (bit_errors, 1 - bit_errors) if p > 0)


def damaged_line(damage: str, errors: float) -> Line:
    """Bursts come as often as makes the same share of bits wrong: each flips half of its own."""
    if damage == "bursts":
        return Line(kind={"bursts": 2 * errors / BURST_LENGTH, "burst_length": BURST_LENGTH})
    return Line(bit_errors=errors, kind={"uart": True} if damage == "UART" else {})


def uncorrected(line: Line, seconds: float, lab: Lab) -> Figures:
    """With `fec = false`, a link may not come up at all on the noisiest lines."""
    try:
        return goodput(partial(ours, fec=False), line, seconds, lab)
    except TimeoutError:
        if line.bit_errors < 3e-3:
            raise
        raise NoFigure("no link") from None


def noise(quick: bool) -> Report:
    seconds = 8 if quick else 75
    cases: dict[tuple[object, float], Trial] = {}
    movers: dict[str, Mover] = {"bccterm": ours, **PEERS}
    for errors in TARGETS:
        for name, mover in movers.items():
            cases[name, errors] = partial(goodput, mover, Line(bit_errors=errors), seconds)
        for damage in DAMAGES if errors else ["flips"]:
            line = damaged_line(damage, errors)
            cases[(damage, False), errors] = partial(uncorrected, line, seconds)
            if damage != "flips":
                cases[(damage, True), errors] = partial(goodput, ours, line, seconds)
    mild = list(VARIANT_TARGETS)
    for trip, way in VARIANTS:
        for errors in mild:
            cases[(trip, way), errors] = partial(goodput, partial(ours, way=way),
                                                 Line(round_trip=trip, bit_errors=errors), seconds)
    results = run_trials(cases, WARM_UP + seconds, AT_ONCE)
    share = {key: result["share"] for key, result in results.items()}

    def cell(name: str, errors: float) -> str:
        restarts = sum(numbers([results[name, errors]["restarts"]]))
        note = f" (gave up {restarts} ×)" if restarts else ""
        return show(share[name, errors], "{:.1%}") + note

    def compared(errors: float) -> list[str]:
        own = share["bccterm", errors]
        best = max(numbers(share[peer, errors] for peer in PEERS), default=0)
        return [rate_name(errors), *(cell(name, errors) for name in movers),
                show(ratio(own, best), "{:.2f}"), *at_least(own, TARGETS[errors], "{:.1%}")]

    def corrected(errors: float) -> list[str]:
        pairs = [(share["bccterm" if damage == "flips" else (damage, True), errors],
                  share[(damage, False), errors]) for damage in DAMAGES]
        missing = [on for on, _ in pairs if isinstance(on, NoFigure)]
        gain: Figure = missing[0] if missing else min(
            sum(numbers([on])) - sum(numbers([off])) for on, off in pairs)
        return [rate_name(errors), *(show(each, "{:.1%}") for pair in pairs for each in pair),
                show(gain, "{:+.1%}"), *at_least(gain, -FEC_ALLOWANCE, "{:.0%}")]

    def varied(trip: int, way: str, errors: float) -> list[str]:
        own = share[(trip, way), errors]
        return [f"{trip} ms", WAYS[way], rate_name(errors), show(own, "{:.1%}"),
                *at_least(own, VARIANT_TARGETS[errors], "{:.0%}")]

    curves = {name: [share[name, errors] for errors in TARGETS] for name in movers}
    curves["fec = false"] = [share[("flips", False), errors] for errors in TARGETS]
    curves["capacity"] = [capacity(errors) for errors in TARGETS]
    return Report([
        table(["bit error rate", *movers, "ratio to the best peer", "target", ""],
              map(compared, TARGETS)),
        table(["bit error rate", *(title for damage in DAMAGES
                                   for title in (damage, "`fec = false`")),
               "least gain", "target", ""], map(corrected, list(TARGETS)[1:])),
        table(["round trip", "direction", "bit error rate", "bccterm", "target", ""],
              (varied(*variant, errors) for variant in VARIANTS for errors in mild)),
    ], {"goodput.svg": plot.goodput(list(map(rate_name, TARGETS)), curves)})


def prose(files: list[Path], lab: Lab) -> Figures:
    """Timed from the key that asks for the text, less the round trip."""
    if not all(file.exists() for file in files):
        raise NoFigure(MISSING)
    line, text = Line(), b"".join(file.read_bytes() for file in files)
    terminal = started(bccterm(lab, raw_script(f"cat {lab.file('text', text)} -"), line))
    start = time.monotonic()
    terminal.send(b"g")
    assert_same(terminal.read(len(text)), text)
    return {"share": len(text) / (time.monotonic() - start - line.round_trip / 1000) / line.rate}


def compression(quick: bool) -> Report:
    seconds = 6 if quick else 15
    cases: dict[object, Trial] = {name: partial(prose, files) for name, files in PROSE.items()}
    for compress in True, False:
        cases[compress] = partial(goodput, partial(ours, compress=compress), Line(), seconds)
    share = {key: result["share"]
             for key, result in run_trials(cases, WARM_UP + seconds, AT_ONCE).items()}
    kept = ratio(share[True], share[False])
    loss: Figure = kept if isinstance(kept, NoFigure) else 1 - kept
    return Report([table(["data", "bccterm", "target", ""], [
        *([name, show(share[name], "{:.2f} × the line"), *at_least(share[name], 2.3, "{} ×")]
          for name in PROSE),
        ["incompressible: loss against `compress = false`", show(loss, "{:.2%}"),
         *at_most(loss, 0.01, "{:.0%}")]])])


def encryption(quick: bool) -> Report:
    seconds = 6 if quick else 30
    lines = [Line(), Line(baud=9600)]
    cases: dict[object, Trial] = {
        (line.baud, keyed): partial(goodput, partial(ours, keyed=keyed), line, seconds)
        for line in lines for keyed in (False, True)}
    share = {key: result["share"]
             for key, result in run_trials(cases, WARM_UP + seconds, AT_ONCE).items()}

    def row(baud: int) -> list[str]:
        plain, keyed = share[baud, False], share[baud, True]
        both = numbers([plain, keyed])
        cost: Figure = 100 * (both[0] - both[1]) if len(both) == 2 else NoFigure("no figure")
        return [str(baud), show(plain, "{:.1%}"), show(keyed, "{:.1%}"), show(cost, "{:.1f}"),
                *at_most(cost, 3, "{}")]

    return Report([table(["baud", "without a key", "with a key", "points lost", "target", ""],
                         (row(line.baud) for line in lines))])
