"""Settings that were tried, in few enough numbers to keep with a project, and their order of merit."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field

import numpy as np

from ...formats.atomic import write_atomically
from ...formats.stored_json import parse_json
from ...runs.storage.folder import RunFolder
from .findings import Findings
from .scores import margin

_BATCHES = 40  # of the data; their scores tell whether two settings differ by more than chance


@dataclass(frozen=True)
class Trial:
    """Its fields are stored in projects, so a new one needs a default."""

    test: str  # equal for trials that predicted the same data from the same others
    heading: str  # that test in words
    method: str
    settings: dict[str, str]
    measure: str
    score: float
    baseline: float
    honesty: str
    verdict: str
    sums: list[float]  # of the scores in each batch
    sizes: list[int]
    tested: str = ""  # as in Findings; a report finds the trial of its run by it
    facts: dict[str, str] = field(default_factory=dict)
    figures: list[list[str]] = field(default_factory=list)

    @classmethod
    def of(cls, found: Findings, verdict: str) -> Trial:
        hidden = np.column_stack([np.nan_to_num(found.predictions.baselines).astype(np.float32), found.folds])
        batches = np.unique(found.units, return_inverse=True)[1].ravel() % _BATCHES
        return cls(
            hashlib.sha256(hidden.tobytes() + found.units.tobytes()).hexdigest()[:16],
            f"{found.facts['Data']}; hidden: {found.facts['Hidden']}; seed {found.seed}",
            found.facts["Method"],
            found.settings,
            found.measure,
            found.score,
            found.baseline,
            found.honesty(),
            verdict,
            np.bincount(batches, found.predictions.scores).tolist(),
            np.bincount(batches).tolist(),
            found.tested,
            found.facts,
            list(map(list, found.figures())),
        )

    @property
    def skill(self) -> float:
        return 1 - self.score / self.baseline if self.baseline > 0 else 0.0

    def ties_with(self, other: Trial) -> bool:
        """Whether chance can explain the difference. Both met the same data, so they are compared batch by batch."""
        gaps = np.subtract(self.sums, other.sums) - (self.score - other.score) * np.array(self.sizes)
        return bool(abs(self.score - other.score) <= margin(gaps, np.arange(len(gaps))) / np.mean(self.sizes))


def stored_trials(folder: RunFolder) -> list[Trial]:
    """The last trial of each variable of a run. A file that cannot be read holds none."""
    try:
        return [Trial(**saved) for saved in parse_json(folder.trials.read_bytes())]
    except (OSError, ValueError, TypeError):
        return []


def store_trial(folder: RunFolder, trial: Trial) -> None:
    """Keep it for the run's reports, unless the folder is read-only."""
    trials = [*(other for other in stored_trials(folder) if other.tested != trial.tested), trial]
    with suppress(OSError):
        write_atomically(folder.trials, json.dumps(list(map(asdict, trials)), indent=1).encode())


def ranked(trials: Sequence[Trial]) -> list[list[int]]:
    """The positions of the trials of each test, the best first. The test that was used last leads."""
    tests = dict.fromkeys(trial.test for trial in reversed(trials))
    order = sorted(range(len(trials)), key=lambda index: trials[index].score)
    return [[index for index in order if trials[index].test == test] for test in tests]


def distinction(trial: Trial, rivals: Sequence[Trial]) -> str:
    """The settings that set a trial apart from others of its method."""
    alike = [other.settings for other in rivals if other.method == trial.method]
    names = dict.fromkeys(name for settings in alike for name in settings)
    differing = [name for name in names if len({settings.get(name) for settings in alike}) > 1]
    return "; ".join(f"{name}: {trial.settings.get(name, 'none')}" for name in differing)
