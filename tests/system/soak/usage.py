"""What a long-lived process holds, which must not grow."""

import statistics

import psutil

from harness import wait_until
from harness.options import SANITIZED

GROWTH_MAX = 1 << 20  # bytes, from the second quarter of the time to the last
WARM_UP = 60  # seconds in which buffers are still being touched for the first time
STREAMS_WARM_UP = 240  # the same for streams, whose buffers reach their largest only by chance
WARM_UP_GROWTH = 4 << 20  # bytes more, for a soak whose first quarter is shorter than that


def daemon_environment(seconds):
    """What to add to the daemons' environment, for a soak of this length.

    A slow link takes an hour to touch every page of its fixed buffers, which looks like a leak. So
    glibc is told to fill memory as it is allocated. A short soak has WARM_UP_GROWTH instead.
    """
    return {"MALLOC_PERTURB_": "165"} if seconds / 4 >= WARM_UP else {}


def quarters(samples):
    size = len(samples) // 4
    return [statistics.median_low(samples[at:at + size]) for at in range(0, len(samples), size)]


class Usage:
    """Make it while the process is idle, before the traffic."""

    def __init__(self, name, pid, warm_up=WARM_UP):
        self.name, self.process, self.warm_up = name, psutil.Process(pid), warm_up
        self.descriptors = self.process.num_fds()
        self.samples = []

    def sample(self):
        self.samples.append(self.process.memory_info().rss)

    def check(self, seconds, say):
        """Call it once the traffic has ended, `seconds` after it began."""
        now = self.process.num_fds
        wait_until(lambda: now() <= self.descriptors,
                   lambda: f"the {now()} descriptors of {self.name} to be {self.descriptors}")
        rss = quarters(self.samples)
        say(f"{self.name}: {self.descriptors} descriptors, then {now()}; "
            f"KiB resident by quarter {[size >> 10 for size in rss]}; "
            f"{sum(self.process.cpu_times()[:2]):.1f} s of CPU")
        allowed = GROWTH_MAX + (WARM_UP_GROWTH if seconds / 4 < self.warm_up else 0)
        # ASan keeps freed memory, and finds leaks for itself.
        assert SANITIZED or rss[3] - rss[1] < allowed, f"the memory of {self.name} has grown"
