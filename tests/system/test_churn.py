"""After random reloads, renames, opens, restarts and departures, the daemons hold what a fresh
start with the last config holds. BCCTERM_RUNS makes the run longer."""

import os
import re
import signal
from collections import Counter
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path

from harness import PIPE, Refused, Site, Terminal, wait_until
from harness.config import render
from harness.options import SANITIZED

STEPS = 150 * int(os.environ.get("BCCTERM_RUNS", 1))
STEMS, PORTS_MAX = "abc", 6
MEMORY_SLACK_KIB = 2048  # the queues' spare blocks, and what malloc keeps


def signal_reload(daemon):
    """Daemon.reload() waits for a message that is left out of the log when it comes this often."""
    new = daemon.config_path.with_suffix(".new")
    new.write_text(render(daemon.config))
    new.rename(daemon.config_path)
    daemon.process.send_signal(signal.SIGHUP)


class Churn:
    """Each method in ACTS is one thing that can happen to a site."""

    ACTS = {"reload": 5, "rename": 4, "call": 4, "open_pty": 3, "own": 4, "close": 5,
            "restart": 1, "visit": 1}

    def __init__(self, site, rng):
        self.site, self.rng, self.host = site, rng, site.folder / "host"
        self.held, self.visitors = [], 0
        site.start(ports=self.ports(), lines=self.lines())

    def ports(self):
        return [{"name": stem, "count": self.rng.randint(2, PORTS_MAX)}
                for stem in self.rng.sample(STEMS, 2)]

    def line_names(self):
        return [f"lab/{stem}{n}" for stem in STEMS for n in range(PORTS_MAX)]

    def lines(self):
        rng, host = self.rng, self.host
        named = [{"match": line, "pty": host / name}
                 for line, name in zip(rng.sample(self.line_names(), rng.randint(0, 3)),
                                       rng.sample(["router", "switch", "ups"], 3))]
        kinds = [{"pty": host / "%c-%p"}, {"pty": host / "moved-%c-%p"}, {"command": ["cat"]},
                 {"log": self.site.folder / "logs/%c-%p"}, {}]
        return named + [{"match": f"*/{stem}*", **rng.choice(kinds)} for stem in STEMS]

    def reload(self):
        self.site.chiod.config["lines"] = self.lines()
        self.reload_host()

    def reload_host(self):
        signal_reload(self.site.chiod)
        self.site.link()  # the signal is handled before a later client is

    def rename(self):
        dccd = self.site.dccd
        dccd.config["ports"] = ports = self.ports()
        signal_reload(dccd)
        wanted = {f"{port['name']}{n}" for port in ports for n in range(port["count"])}
        wait_until(lambda: {path.name for path in dccd.pty_dir.glob("[!.]*")} == wanted,
                   "the new ports")

    def use(self, paths):
        """A host PTY may go at any moment, along with its port."""
        pick = self.rng.random()  # always one draw, so that timing doesn't change the next acts
        with suppress(OSError):
            if paths:
                self.held.append(self.site.own(Terminal.open(paths[int(pick * len(paths))])))
                os.write(self.held[-1].fd, b"some text\r")

    def call(self):
        self.use(sorted(self.site.dccd.pty_dir.glob("[!.]*")))

    def open_pty(self):
        self.use(sorted(self.host.glob("[!.]*")))

    def own(self):
        client, line = self.site.client(), self.rng.choice(self.line_names())
        self.held.append(client)
        size = self.rng.randint(1, 20_000)
        with suppress(Refused):
            if self.rng.random() < 0.3:
                client.request(f"watch {line.replace('lab', self.rng.choice(['lab', 'lba']))}")
            else:
                client.open(line)
                client.set(PIPE)
                client.write(b"x" * size)

    def close(self):
        pick = self.rng.random()
        if self.held:
            self.held.pop(int(pick * len(self.held))).close()

    def restart(self):
        """Lines are opened while the concentrator is away, when any name is accepted."""
        dccd = self.site.dccd
        self.rng.choice([dccd.stop, dccd.kill])()
        self.site.wait_link("down")
        for _ in range(3):
            self.own()
        dccd.start()
        self.site.wait_link()

    def visit(self):
        """A concentrator comes, and leaves for good. If it says nothing, its key is removed."""
        self.visitors += 1
        name = f"visitor{self.visitors}"
        visitor = self.site.add_concentrator(name, self.ports()).start()
        self.site.wait_link(name=name)
        with Terminal.open(min(visitor.pty_dir.glob("[!.]*"))):
            self.site.wait_status(name, calls="1")
            if self.rng.random() < 0.5:
                visitor.stop()
            else:
                visitor.kill()
                (self.site.key_dir / f"{name}.key").unlink()
                self.reload_host()
        del self.site.dccds[name]

    def run(self, steps):
        for act in self.rng.choices(list(self.ACTS), self.ACTS.values(), k=steps):
            getattr(self, act)()
        while self.held:
            self.close()

    def flush_absent_lines(self):
        """Output for a concentrator that is away waits by design, until somebody flushes it."""
        with self.site.client() as client:
            for row in client.lines():
                if not row["line"].startswith("lab/") and row["output"] != "0":
                    with suppress(Refused):
                        client.open(row["line"])
                        client.request("flush output")
                        client.request("close")


def open_files(daemon, logs):
    """Counts a daemon's descriptors by the last part of their names, without any numbers.

    A log is opened when it is first written to, so one descriptor for each of `logs` is left out.
    """
    kinds = Counter()
    for fd in Path(f"/proc/{daemon.pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            name = os.path.basename(os.readlink(fd))
            if name in logs:
                logs = logs - {name}
            else:
                kinds[re.sub(r"\d", "", name)] += 1
    return dict(kinds)


def holdings(site):
    with site.client() as client:
        lines = sorted((row["line"], row["owner"], row["call"]) for row in client.lines())
        logged = [entry["match"] for entry in site.chiod.config["lines"] if "log" in entry]
        logs = {line.replace("/", "-") for line, _, _ in lines
                if any(fnmatch(line, match) for match in logged)}
        descriptors = [open_files(daemon, logs) for daemon in site.daemons()]
    links = [path for folder in (site.folder / "host", site.dccd.pty_dir)
             for path in sorted(folder.glob("*")) if path.is_symlink()]
    return {"lines": lines, "descriptors": descriptors,
            "symlinks": [(path.name, path.exists()) for path in links],
            "PTYs": len({os.path.realpath(path) for path in links})}


def memory_kib(daemon):
    """This leaves out the pages of code, of which a fresh daemon has run less."""
    return int(re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{daemon.pid}/status").read_text())[1])


def start_afresh(site):
    """Returns a second site with the same config, in a folder of its own."""
    folder = site.folder / "fresh"
    folder.mkdir()
    lines = [{key: folder / value.relative_to(site.folder) if key in ("pty", "log") else value
              for key, value in line.items()} for line in site.chiod.config["lines"]]
    fresh = site.own(Site(folder, site.seed, site.profile))
    return fresh.start(ports=site.dccd.config["ports"], lines=lines)


def test_the_daemons_end_up_as_if_freshly_started(site, rng):
    churn = Churn(site, rng)
    churn.run(STEPS // 5)
    site.chiod.stop()
    site.chiod.start()
    site.wait_link()
    churn.run(STEPS)

    fresh = start_afresh(site)

    def same():
        churn.flush_absent_lines()
        return holdings(site) == holdings(fresh)

    wait_until(same, lambda: f"{holdings(site)} to be {holdings(fresh)}")
    for used, new in zip(site.daemons(), fresh.daemons()):
        print(f"{used.name}: {memory_kib(used)} KiB, and {memory_kib(new)} when fresh")
        # ASan keeps freed memory, and finds leaks for itself.
        assert SANITIZED or memory_kib(used) < memory_kib(new) + MEMORY_SLACK_KIB
