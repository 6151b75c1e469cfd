"""The memory and disk that a run will take. Nothing of the grid's size is allocated."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, about, count
from ...inversion.mixing import MEMBER_BYTES
from ...memory import require_memory, size_text
from ...methods.footprints import cells_of, hard_count
from ...methods.listing import memory_of
from ...workers import available_cores
from ..ensemble.summary_files import MAP_BYTES, maps_at_once
from ..job import Job

_LIBRARIES = 250e6  # numba, scipy and GDAL, before they are loaded
_WORK_SPACE = 30e6  # pieces under way, and what the allocator keeps of them
_FILE_BYTES = 1000  # the header of a GeoTIFF


class Estimate(NamedTuple):
    shared: float
    each: float  # realization under way
    alone: float  # at the peak before the realizations or after them
    stored: float  # a realization that is kept in memory
    least_file: float  # a realization on disk, if it compresses well
    most_file: float
    summary_files: float

    def memory(self, at_once: int, kept: int = 0) -> float:
        return max(self.shared + at_once * self.each, self.alone) + kept * self.stored


def estimate(job: Job) -> Estimate:
    variables, memory = job.method.variables, memory_of(job.method, job.conditioning, job.grid)
    cells, facies = cells_of(job.grid), sum(len(variable.categories or ()) for variable in variables)
    active = int(job.grid.mask.sum()) if getattr(job.grid, "mask", None) is not None else cells
    blocks = [item.blocks for item in job.conditioning if item.blocks is not None]
    always = _WORK_SPACE + (0 if "numba" in sys.modules else _LIBRARIES) + 300 * hard_count(job.conditioning)
    always += sum(40 * len(item.cells) for item in blocks)
    each = memory.each
    if any(item.has_times for item in blocks):  # the times from 32 sources, and the rays through the cells
        each += 140 * cells + sum(150 * len(item.cells) for item in blocks)
    if job.measurements:  # the draws that a realization is mixed from, and what they compute
        each += min(MEMBER_BYTES, 4 * job.measurements.calls * cells * len(variables)) + 200 * cells
        each += 8 * job.measurements.calls * len(job.measurements)
    if any(item.soft for item in job.conditioning):  # the probabilities, their reading, and the maps that they give
        always += cells * (150 + 60 * facies)
    maps = min(job.threads or available_cores(), maps_at_once(cells), 2 * len(variables) + facies)
    summaries = 0 if job.output is None else cells * (MAP_BYTES * maps + 16 * len(variables) + 4 * facies)
    # Gaussian values fill their 8 bytes; values copied from an image repeat, and facies all but vanish.
    least = sum(0.02 if memory.repeats or item.categorical else 7.0 for item in variables)
    most = sum(0.7 if item.categorical else 8.0 for item in variables)
    return Estimate(
        always + memory.shared + sum(memory.further[: job.realizations - 1]),
        each,
        always + max(memory.preparing, summaries),
        stored=8 * cells * len(variables),
        least_file=_FILE_BYTES + active * least,
        most_file=_FILE_BYTES + active * most,
        summary_files=8 * active * (2 * len(variables) + facies),
    )


class Budget(NamedTuple):
    at_once: int  # realizations
    text: str
    warning: str | None


def allow(job: Job, missing: int, at_once: int) -> Budget:
    """How many of the missing realizations may be under way at once. A run that cannot fit is refused."""
    need, kept = estimate(job), missing if job.output is None else 0
    remedy = "Use a larger cell size or a smaller extent."
    with about("grid"):
        free = require_memory(need.memory(1), "The run", remedy)
    subject = f"Keeping {count(kept, 'realization')} without an output folder"
    require_memory(need.memory(1, kept), subject, "Give output=, so that they go to disk.")
    at_once = int(max(1, min(at_once, missing, (free - need.shared - kept * need.stored) / need.each)))
    text, warning = f"Needs about {size_text(need.memory(at_once, kept))} of memory", None
    if job.output is None:
        return Budget(at_once, f"{text}.", None)
    folder = Path(job.output).expanduser().absolute()
    room = shutil.disk_usage(next(path for path in (folder, *folder.parents) if path.exists())).free
    least, most = missing * need.least_file, missing * need.most_file + need.summary_files
    if least > room:
        raise InputError(
            f"Output folder '{folder}': {count(missing, 'realization')} will take at least {size_text(least)}, but its "
            f"disk has {size_text(room)} free. Make room, choose another disk, or ask for fewer.",
            about=("output", "realizations"),
        )
    if most > room:
        warning = "The disk may fill up before the run ends. If it does, make room and run again to resume."
    return Budget(at_once, f"{text} and up to {size_text(most)} of disk.", warning)
