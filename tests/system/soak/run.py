"""A soak from its start to its verdict."""

from concurrent.futures import FIRST_EXCEPTION, wait
from contextlib import closing

from harness import RAW_CAT, TIMEOUT, background
from harness.remote import Remote

from .callers import CatCaller, PipeCaller, SlowPipeCaller, TypingCaller
from .faults import trouble_daemons, trouble_link
from .links import LINKS, MANY, start_links
from .schedule import Schedule
from .tunnel import Tunnel
from .usage import STREAMS_WARM_UP, Usage, daemon_environment

SAMPLES = 40  # of memory
LAST_CALLS = 4 * TIMEOUT  # seconds allowed for what is under way when the time is up


def callers(site, schedule):
    """A tenth run a command and a fifth type. Each rare act opens some line's first call."""
    for name, (ports, _) in LINKS.items():
        pipe = PipeCaller if ports == MANY else SlowPipeCaller
        firsts = list(pipe.RARE)
        for n in range(ports):
            kind = {0: CatCaller, 1: TypingCaller, 6: TypingCaller}.get(n % 10, pipe)
            first = firsts.pop() if firsts and kind is pipe else None
            yield kind(site, schedule, f"{name}/tty{n}", first)


def site_threads(site, schedule, console):
    """Starts the calls and the faults."""
    def kernel_prints(rng):
        for _ in range(rng.randrange(1, 20)):
            console.print()
            schedule.count("kernel messages on the console")

    everyone = list(callers(site, schedule))
    others = {"console": [kernel_prints]}
    return [*(background(caller.run) for caller in everyone),
            *(background(trouble_link, site, schedule, name, *others.get(name, []))
              for name in LINKS),
            background(trouble_daemons, site, schedule, [each.line for each in everyone])]


def supervise(schedule, threads, usages):
    """Samples each process's memory until the threads end, or raises the first one's failure."""
    def wait_for_threads(seconds):
        done, running = wait(threads, seconds, FIRST_EXCEPTION)
        for thread in done:
            thread.result()
        return running

    try:
        for _ in range(SAMPLES):
            wait_for_threads(schedule.seconds / SAMPLES)
            for usage in usages:
                usage.sample()
        assert not wait_for_threads(LAST_CALLS), "the last calls and faults didn't end"
    finally:
        schedule.stop()
        wait(threads, TIMEOUT)


def soak(site, seconds, say=print):
    """Raises if anything is amiss. Returns the counts, which it also gives to say()."""
    site.chiod.config["lines"] = [{"match": "*/tty*0", "command": RAW_CAT}]
    console = start_links(site, daemon_environment(seconds))
    with closing(Remote(site.folder, lifetime=2 * (seconds + LAST_CALLS))) as remote:
        tunnel = Tunnel(remote)
        usages = [Usage(daemon.name, daemon.pid) for daemon in site.daemons()]
        usages += [Usage(name, pid, STREAMS_WARM_UP) for name, pid in tunnel.pids().items()]
        schedule = Schedule(seconds, site.seed)
        supervise(schedule, site_threads(site, schedule, console) + tunnel.threads(schedule),
                  usages)

        schedule.count("damaged blocks at the host", int(site.link("serial")["errors"]))
        schedule.count("bytes repaired at the host", int(site.link("fec")["repaired"]))
        for what, number in sorted(schedule.counts.items()):
            say(f"{number:12,} {what}")
        for usage in usages:
            usage.check(seconds, say)
        tunnel.finish()
    return schedule.counts
