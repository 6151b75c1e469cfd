"""How well one run uses several threads."""

import heapq
import time
from collections.abc import Sized
from typing import NamedTuple
from unittest import mock

import numpy as np

from georealize.core.progress import Task
from support.targets import Figure, at_least, judge
from support.timing import NOISE, best_time, best_times

MANY = 16  # threads of a large laptop
GAIN, SERIAL_SHARE = 1.7, 0.05  # the targets


class Profile(NamedTuple):
    result: object
    seconds: float  # of CPU time
    serial_share: float  # of that, outside the work that Task.each, slices and map share out
    gain: float  # at best, on that many threads: it counts items too few or too uneven, but not the GIL or memory


def profile(run, threads=MANY):
    """run(threads) with all shared work done in turn and timed item by item, so it holds on a busy machine too."""
    shared, inside = [], []  # the seconds of the items of each call

    def timed(original):
        def method(task, work, items, *rest, **keywords):
            def item(value):
                inside.append(True)
                began = time.thread_time()
                try:
                    return work(value)
                finally:
                    seconds.append(time.thread_time() - began)
                    inside.pop()

            seconds, alone = [], task.part(0, 1)
            alone.threads = 1
            if inside or task.threads == 1 or (isinstance(items, Sized) and len(items) < 2):
                return original(alone, work, items, *rest, **keywords)
            shared.append(seconds)
            return original(alone, item, items, *rest, **keywords)

        return method

    with mock.patch.multiple(Task, each=timed(Task.each), map=timed(Task.map)):
        began = time.process_time()
        result = run(threads)
        total = time.process_time() - began
    serial = total - sum(map(sum, shared))
    return Profile(result, total, serial / total, total / (serial + sum(_span(call, threads) for call in shared)))


def _span(seconds, threads):
    """Of items that each go to the next free thread."""
    ends = [0.0] * threads
    for item in seconds:
        heapq.heapreplace(ends, ends[0] + item)
    return max(ends)


def report_threads(case, run, rounds=3, gain_ceiling=None, share_ceiling=None):
    """run(threads) returns an Ensemble. Its bits must not depend on the threads. The ceilings are for known misses."""
    expected, runs = run(1)[0].values, {}  # this also compiles

    def on(threads):
        return lambda: runs.update({threads: run(threads)})

    short = int(3 / best_time(on(1), 1))  # a stall of the machine weighs most on short runs, so they get more rounds
    one, two = best_times(on(1), on(2), rounds=max(rounds, short))
    many = profile(run)
    print(
        f"\n{case}: {one:.2f} s on one thread, {two:.2f} s on two ({one / two:.2f}×); "
        f"{many.serial_share:.1%} is serial, and {MANY} threads gain at most {many.gain:.1f}×"
    )
    for ensemble in (*runs.values(), many.result):
        np.testing.assert_array_equal(ensemble[0].values, expected)
    judge(
        at_least(f"The gain of two threads, {case}", one / two, GAIN, gain_ceiling, NOISE / 2),
        Figure(f"The serial share, {case}", many.serial_share, SERIAL_SHARE, share_ceiling, noise=1.5 * NOISE),
    )
