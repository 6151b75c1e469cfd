"""The settings of a job in words, so that reports and rankings can tell two jobs apart."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

from ...data.soft.soft_data import SoftData
from ...gaussian.covariance.coregionalization import Coregionalization
from ...gaussian.covariance.model import Model
from ...gaussian.transforms.normal_scores import NormalScores
from ...grids.grid import Grid
from ...parameters import declared
from ...runs.job import Job
from ...runs.storage.codec import arguments_of
from ...runs.storage.record import describe

_LABELS = {
    "soft": "Soft data",
    "image": "Training image",
    "rule": "Truncation map",
    "models": "Latent covariances",
    "known": "Known cells",
}


def settings_of(job: Job, hidden: str) -> dict[str, str]:
    """By label. The data that are hidden are part of the test, and so no setting."""
    method, parameters = job.method, declared(job.method)
    given = {name: value for name, value in arguments_of(method).items() if name != "derived"}
    given.update({name: getattr(job, name) for name in ("blocks", "known", "proportions", "soft") if name != hidden})
    if len(variables := method.variables) == 1:  # its name follows the image's, and would tell candidates apart
        given = {k: own.get(variables[0].name, own) if isinstance(own, Mapping) else own for k, own in given.items()}
    given["covariates"] = job.covariates and ", ".join(job.covariates)
    if isinstance(job.grid, Grid):
        given["cell_size"] = " × ".join(f"{size:g}" for size in job.grid.cell)
    labels = {**{name: item.label for name, item in parameters.items()}, **_LABELS}
    return {
        labels.get(name, name.replace("_", " ").capitalize()): "automatic" if value is None else _text(value)
        for name, value in given.items()
        if value is not None or name in parameters
    }


def fingerprint(job: Job, variable: str) -> str:
    """It is equal for a run and for a test of its method, grid and data."""
    described = json.dumps([describe([job.method, job.grid, job.conditioning]), variable], default=str, sort_keys=True)
    return hashlib.sha256(described.encode()).hexdigest()[:16]


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, (str, int, Model, Coregionalization)):
        return str(value)
    if isinstance(value, NormalScores):
        return f"normal scores from {value.minimum:.4g} to {value.maximum:.4g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{_text(key)} {_text(item).removeprefix(f'{key} ')}" for key, item in value.items())
    if isinstance(value, (list, tuple)):
        return ", ".join(map(_text, value))
    if isinstance(value, SoftData) and value.survey is not None:
        return _text(value.survey)
    # Two images or maps may bear one name, so a few digits of their content follow it.
    digits = hashlib.sha256(json.dumps(describe(value), default=str).encode()).hexdigest()[:4]
    name = getattr(value, "name", "") if is_dataclass(value) else ""
    return f"{name} #{digits}".strip()
