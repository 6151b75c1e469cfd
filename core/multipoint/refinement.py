"""Sweeps that revisit the cells of a finished realization."""

from __future__ import annotations

import numpy as np

from ..running.progress import Task
from .block_error import Ledger
from .neighbors import NEVER
from .packing import Packer
from .passes import State, run_pass
from .servo import Servo
from .visit import Plan, Rule

PATIENCE = 1.0
T = dict(sweeps=10, n=24, budget=2048, first=0.05, growth=1.45, inner=0.5, hint=True, thr=1.0, full=3, log=False)


class Refiner:
    def __init__(self, sweeps: int | None, packer: Packer, ledger: Ledger, servo: Servo) -> None:
        self.automatic = sweeps is None
        self.sweeps = sweeps if sweeps is not None else T["sweeps"] if len(ledger.blocks) else 0
        self.spread = np.nanstd(packer.image.additive[0])

    def refine(self, plan: Plan, state: State, generator: np.random.Generator, task: Task, start: float) -> None:
        canvas, ledger, servo = state
        search = plan.search._replace(neighbors=np.minimum(plan.search.neighbors, T["n"]))
        rule = Rule(min(T["budget"], plan.rule.budget), 1.0, False, T["hint"], NEVER)
        metric = plan.metric._replace(thresholds=plan.metric.thresholds * T["thr"])
        half = (ledger.lefts + ledger.rights) / 2
        scale = np.maximum(half, 0.3 * self.spread / np.sqrt(ledger.sizes))
        stiffness = T["first"] * ledger.sizes / (scale * self.spread)
        inner = ledger._replace(lefts=ledger.lefts * T["inner"], rights=ledger.rights * T["inner"], stiffness=stiffness)
        owners = np.repeat(np.arange(len(ledger.starts) - 1), np.diff(ledger.starts)) % ledger.cells
        for sweep in range(self.sweeps):
            error = ledger.sums / ledger.sizes - ledger.targets
            outside = (error < -ledger.lefts) | (error > ledger.rights)
            cells = canvas.path
            if sweep >= T["full"]:
                cells = np.intersect1d(owners[outside[ledger.blocks]], cells)
            if T["log"]:
                print(sweep, outside.sum(), len(cells))
            this = Plan(plan.image, plan.tiles, search, metric, rule, int(generator.integers(1 << 63)))
            run_pass(this, State(canvas._replace(path=generator.permutation(cells)), inner, servo), task, start, 1.0)
            stiffness *= T["growth"]
