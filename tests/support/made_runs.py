"""Runs of given arrays, so that summaries and checks can be tested against known answers."""

import numpy as np

import georealize as gr
from georealize.core.grids.variable import Legend, Variable
from georealize.core.runs.storage.folder import MemoryStore
from georealize.core.runs.storage.record import Goals, Record, describe

NASTY = "<b>$\\oops$ & 'x'"
VALUE = Variable()
FACIES = Variable("facies", (0.0, 14.2), Legend(((0.0, "#5b6b57", "clay"), (14.2, "#f0d58c", NASTY))))


class StoreWithoutJob(MemoryStore):
    def read_job(self):
        raise gr.InputError("The ensemble does not keep its inputs.")


def made_run(values, grid=None, variables=(VALUE,), seed=1, blocks=None):
    """The values are (realization, *shape), or (realization, variable, *shape) with a grid."""
    grid, store = grid or gr.Raster(values[0]).grid, StoreWithoutJob(None)
    inputs = {"method": {"type": "Made"}, "grid": describe(grid), "data": describe(np.asarray(values, float))}
    goals = {0: Goals(blocks, blocks.targets[:, None] + np.outer(blocks.tolerances, [-1, 1]))} if blocks else {}
    record = Record("Made", inputs, seed, len(values), grid, tuple(variables), goals, ())
    for index, realization in enumerate(values):
        store.write(index, np.where(grid.active, realization, np.nan), record)
    return gr.Ensemble(record, store)
