"""Timing for the benchmarks. Targets are ratios within one run."""

import time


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


def report(case, ours, peer, peer_name, target=None):
    """Print one line, and fail when the ratio is under its target."""
    ratio = peer / ours
    goal = f" (target {target}×)" if target else ""
    print(f"\n{case}: {ours:.3f} s; {peer_name} {peer:.3f} s; {ratio:.2f}×{goal}")
    assert target is None or ratio >= target
