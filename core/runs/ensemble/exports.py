"""A whole Ensemble into a run folder, or into an xarray Dataset."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...contract import Fit
from ...errors import InputError
from ...formats.text import warn
from ...grids.xarrays import data_array, load_xarray
from ...progress import Task
from ..storage.folder import RunFolder
from ..storage.record import differences
from ..storage.run_file import write_run_file


def save_into(run: Any, target: RunFolder, fits: Sequence[Fit], reopen: Callable[..., Any], task: Task) -> Any:
    """Return the Ensemble that reopen makes of the record and the folder."""
    own = {**run.record.inputs, "seed": run.seed}

    def changes(saved: dict[str, Any]) -> list[str]:
        other = {**saved["inputs"], "seed": saved["seed"]}
        return [text for key in own for text in differences(other.get(key), own[key], key)]

    with target.claimed(warn):
        earlier = target.earlier_run(changes) or {}
        total = max(run.record.realizations, earlier.get("realizations", 0))
        record = replace(run.record, realizations=total, summarized=0)
        target.write_record(record)
        with suppress(InputError):  # the realizations are worth saving without their inputs
            write_run_file(target.job_file, run.job())
        for index, fit in zip(run.indices, fits):
            target.write_fit(index, fit)
        for done, index in enumerate(run.indices):
            task.update(0.7 * done / len(run))
            target.write(index, run.read(index), record, run.read_surfaces(index))
        saved = reopen(record, target)
        saved.write_summaries(target, task.part(0.7, 1))
        saved.record = replace(record, summarized=len(saved))
        target.write_record(saved.record)
    return saved


def dataset_of(run: Any, positions: list[int]) -> Any:
    """Of the variables at these positions."""
    xarray, targets = load_xarray(), run.record.targets
    shape = (run.grid.size,) if targets else run.grid.shape
    values = np.empty((len(positions), len(run), *shape))
    for place, index in enumerate(run.indices):
        values[:, place] = run.read(index)[positions].reshape(-1, *shape)
    numbers, variables = [index + 1 for index in run.indices], [run.record.variables[at] for at in positions]
    arrays = [data_array(own, item, targets or run.grid, numbers) for own, item in zip(values, variables)]
    return xarray.Dataset(
        {item.name: item for item in arrays}, attrs={"method": run.record.title, "seed": str(run.seed)}
    )
