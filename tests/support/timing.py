"""Timing for the benchmarks. Targets are ratios within one run."""

import os
import time
from pathlib import Path

from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

from support.targets import at_least, judge

AVX512 = get_host_cpu_features().get("avx512f", False)  # some targets are met only with it
ZEN4 = get_host_cpu_name() == "znver4"
NOISE = 0.3  # of a ratio of times, from run to run and between machines


def best_time(work, repeats=3, clock=time.perf_counter):
    times = []
    for _ in range(repeats):
        began = clock()
        work()
        times.append(clock() - began)
    return min(times)


def best_times(*works, rounds=3):
    """The best time of each. They take turns, so that a slow spell of the machine falls on all."""
    return list(map(min, zip(*([best_time(work, 1) for work in works] for _ in range(rounds)))))


def stolen_seconds():
    """CPU time that the host of a virtual machine has kept from it so far. Only Linux tells."""
    counters = Path("/proc/stat")
    return int(counters.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if counters.exists() else 0.0


def report_two_threads(case, work, rounds, target):
    """work takes the number of threads. A busy host stalls one of them, so its share is printed too."""
    began, stolen = time.perf_counter(), stolen_seconds()
    two, one = best_times(lambda: work(2), lambda: work(1), rounds=rounds)
    share = (stolen_seconds() - stolen) / (time.perf_counter() - began)
    report(f"{case} on two threads (the host kept {share:.0%} of a core)", two, one, "one thread", target)


def report(case, ours, peer, peer_name, target=None, ceiling=None):
    """Print one line, and fail when the ratio is under its target, or under the ceiling of a known miss."""
    ratio = peer / ours
    goal = f" (target {target}×)" if target else ""
    print(f"\n{case}: {ours:.3f} s; {peer_name} {peer:.3f} s; {ratio:.2f}×{goal}")
    if target:
        judge(at_least(case, ratio, target, ceiling, NOISE))


def memory_status(name):
    """Bytes of this process, such as VmRSS now and VmHWM at the peak. Only Linux tells."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(name))
