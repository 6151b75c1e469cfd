"""Timing for the benchmarks. Targets are ratios within one run."""

import time


def best_time(work, repeats=3, clock=time.perf_counter):
    times = []
    for _ in range(repeats):
        began = clock()
        work()
        times.append(clock() - began)
    return min(times)


def report(case, ours, peer, peer_name, target=None):
    """Print one line, and fail when the ratio is under its target."""
    ratio = peer / ours
    goal = f" (target {target}×)" if target else ""
    print(f"\n{case}: {ours:.3f} s; {peer_name} {peer:.3f} s; {ratio:.2f}×{goal}")
    assert target is None or ratio >= target
