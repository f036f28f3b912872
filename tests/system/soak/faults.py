"""What befalls the links and the daemons. Each fault is over when its function returns."""

import subprocess

from harness import CHIOCTL, render, wait_until

LINK_REST = 40  # seconds between the faults of a link, at most
DAEMON_REST = 10
NOTICE_TIME = 15  # seconds that a black hole needs, to be taken for a dead link


def repeat(schedule, name, faults, rest):
    """Goes through all the faults at least once, and on until the time is up."""
    rng, first = schedule.rng(name), True
    while first or schedule.left():
        for fault in rng.sample(faults, len(faults)):
            schedule.rest(rng, rest / (len(faults) if first else 1))
            if first or schedule.left():
                fault(rng)
        first = False


def trouble_link(site, schedule, name, *others):
    """`others` are more faults, which never coincide with the link's own."""
    wire = site.dccds[name].wire

    def cut(rng):
        """In the midst of some bytes, which are lost, or else at the end of the soak."""
        before = wire.connections
        wire.cut_every(rng.randrange(1, 2000), 1)
        wait_until(lambda: wire.connections > before or not schedule.left(), "the cut")
        wire.cut()
        schedule.count("cuts")

    def brief_hole(rng):
        wire.black_hole()
        schedule.rest(rng, 2)
        wire.restore()
        schedule.count("brief black holes")

    def long_hole(rng):
        if schedule.left() > NOTICE_TIME:
            site.wait_link(name=name)
            wire.black_hole()
            site.wait_link("down", name)
            wire.restore()
            site.wait_link(name=name)
            schedule.count("black holes that took the link down")

    cuts = [cut] if hasattr(wire, "cut") else []
    repeat(schedule, name, [brief_hole, long_hole, *cuts, *others], LINK_REST)


def trouble_daemons(site, schedule, lines):
    def reload_ports(rng):
        dccd = rng.choice(list(site.dccds.values()))
        ports = dccd.config["ports"]
        dccd.config["ports"] = [*ports, {"name": "spare", "count": rng.randrange(1, 4)}]
        dccd.reload()
        schedule.rest(rng, 1)
        dccd.config["ports"] = ports
        dccd.reload()
        schedule.count("reloads", 2)

    def reload_logs(rng):
        entries = site.chiod.config["lines"]
        logged = {"match": rng.choice(lines), "log": site.folder / "line.log"}
        site.chiod.config["lines"] = [*entries, logged]
        site.chiod.reload()
        schedule.rest(rng, DAEMON_REST)
        site.chiod.config["lines"] = entries
        site.chiod.reload()
        schedule.count("reloads", 2)

    def reload_invalid(rng):
        daemon = rng.choice(site.daemons())
        config, text = daemon.config, render(daemon.config)
        daemon.config = rng.choice([text + "unheard_of = 1;\n", text[:text.rindex(")")]])
        daemon.reload(expect="reload failed")
        daemon.config = config
        schedule.count("invalid reloads")

    def kill_spectator(rng):
        line = rng.choice(lines)
        with subprocess.Popen([CHIOCTL, "-s", site.socket, "watch", line],
                              stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as spectator:
            try:
                site.wait_line(line, watchers="1")
                schedule.rest(rng, DAEMON_REST)
            finally:
                spectator.kill()
        schedule.count("spectators killed")

    repeat(schedule, "daemons", [reload_ports, reload_logs, reload_invalid, kill_spectator],
           DAEMON_REST)
