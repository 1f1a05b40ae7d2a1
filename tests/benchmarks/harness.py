"""What the benchmarks share: a timer, a memory gauge and the row that each one reports."""

import time
import tracemalloc
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """A measured figure and its target, which is a floor unless `at_most` is set."""

    name: str
    value: float
    target: float
    detail: str = ""
    at_most: bool = False

    @property
    def met(self):
        return self.value <= self.target if self.at_most else self.value >= self.target

    def __str__(self):
        target = f"{'<=' if self.at_most else '>='} {self.target:g}"
        verdict = "ok" if self.met else "MISSED"
        return f"{self.name:<62} {self.value:>9.2f} {target:>8} {verdict:<6} {self.detail}"


def seconds(call, repeat=5, warm=True):
    """Return the shortest wall time of `repeat` calls, after one call to warm up."""
    if warm:
        call()
    times = []
    for _ in range(repeat):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def seconds_in_turn(calls, repeat=15, warm=True):
    """Return each call's shortest wall time. They take turns, so a slow spell hits all alike.

    If `warm`, each turn starts with a call that is not timed. Otherwise a call finds the
    processor's caches full of the others' data.
    """
    for call in calls:
        call()
    rounds = [[seconds(call, 1, warm) for call in calls] for _ in range(repeat)]
    return [min(times) for times in zip(*rounds, strict=True)]


def peak_bytes(call):
    """Return the most memory that Python and numpy held during a call, beyond what they had."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def speedup(name, ours, peer, target):
    """Report how many times as fast we are, given both times in seconds."""
    return Figure(name, peer / ours, target, f"{ours * 1e3:.3g} ms against {peer * 1e3:.4g} ms")
