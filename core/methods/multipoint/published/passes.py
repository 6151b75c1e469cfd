"""One pass along a path, on one thread or several."""

from __future__ import annotations

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from ....progress import Task
from .block_sums import BlockSums
from .plan import ScanPlan, new_scratch
from .proportions import Proportions
from .scan.neighbors import Realization
from .scan.spectra import Mapper, Spectra
from .variance import VarianceCorrection
from .visit import FINISHED, MORE, NEEDS_MAP, WAITING, Steering, visit

CELLS_PER_THREAD = 2000  # on smaller grids, threads mostly wait for each other's neighbours


class PassState(NamedTuple):
    """What a pass changes."""

    realization: Realization
    block_sums: BlockSums
    proportions: Proportions
    variance: VarianceCorrection


def run_pass(
    plan: ScanPlan, state: PassState, task: Task, start: float, end: float, spectra: Spectra | None = None
) -> None:
    """Visit the realization's path, moving the progress from start to end.

    A cell's neighbours depend on the path alone, so threads can take cells in turn and wait for those they need;
    the bits stay the same. Running sums and revisits depend on every earlier cell, and get one thread.
    """
    realization = state.realization
    realization.next_turn[0] = 0
    sums = len(state.block_sums.blocks) or len(state.proportions.masses) or len(state.variance.gains)
    chained = sums or plan.rule.horizon >= 0
    steering = Steering(*state[1:]) if sums or plan.image.holes.any() else None
    threads = 1 if chained else max(1, min(task.threads, len(realization.path) // CELLS_PER_THREAD))
    plan = plan._replace(rule=plan.rule._replace(shared=threads > 1))
    failed = threading.Event()

    def work() -> None:
        try:
            scratch, mapper = new_scratch(plan, state.block_sums, spectra is not None), spectra and Mapper(spectra)
            quota = 1
            while True:
                task.update(
                    start + (end - start) * min(1, int(realization.next_turn[0]) / max(1, len(realization.path)))
                )
                began = time.perf_counter()
                status = visit(plan, realization, steering, scratch, quota)
                if status == FINISHED or failed.is_set():
                    return
                if status == MORE:  # aim at calls of 30 ms, so that Cancel is quick
                    quota = max(1, min(2 * quota, int(quota * 0.03 / (time.perf_counter() - began + 1e-6))))
                elif status == WAITING:
                    time.sleep(5e-5)
                elif status == NEEDS_MAP and mapper:
                    mapper.fill(scratch.pattern, scratch.sieve.mismatches)
        except BaseException:
            failed.set()  # the others would wait for this thread's cell for ever
            raise

    with ThreadPoolExecutor(threads, "georealize") as pool:
        others = [pool.submit(work) for _ in range(threads - 1)]
        work()
        for other in others:
            other.result()
