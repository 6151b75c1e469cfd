"""What a run remembers about itself, and its form in run.json."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, is_dataclass, replace
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from .... import __version__
from ...data.blocks.blocks import ARRAYS, OPTIONAL_ARRAYS, Blocks
from ...data.measurements import Measured
from ...data.targets import Targets
from ...grids.grid import Grid
from ...grids.variable import Legend, Variable
from ...notes import gravity, with_gravity

FORMAT = 1
_CAPTION = ("title", "unit")
_GROUND, _MEASURED = "ground_", "measured_"
NO_INPUTS = "A derived ensemble was not simulated, so it has no inputs. Use the run that it was derived from."


class Goals(NamedTuple):
    """The blocks of one variable, and the (block, 2) intervals in which their means should end."""

    blocks: Blocks
    intervals: np.ndarray


@dataclass(frozen=True, eq=False)
class Record:
    title: str
    inputs: dict[str, Any]  # the method's parameters, the grid and the data; large arrays as checksums
    seed: int
    realizations: int
    grid: Grid
    variables: tuple[Variable, ...]
    goals: dict[int, Goals]  # by variable index
    notes: tuple[str, ...]
    version: str = __version__
    targets: Targets | None = None  # of a run at scattered points, whose grid is one row of them
    summarized: int = 0  # how many realizations the folder's summaries are of
    choices: str = ""  # what the method's defaults chose
    ground: Grid | None = None  # the simulated cells, if this run holds their means in larger blocks
    measured: Measured | None = None

    @property
    def sources(self) -> list[dict[str, Any]]:
        """The runs that this one was derived from. A derived run has these in place of a method and data."""
        return list(self.inputs.get("sources", ()))

    @property
    def checkable(self) -> bool:
        """A function of one run is checked through that run. A merge of several has no such stand-in."""
        return len(self.sources) != 1

    @property
    def surface_names(self) -> list[str]:
        """Of the exact surfaces that each realization has."""
        stacked = (item for item in self.variables if item.stack and not self.sources)
        return [
            name
            for item in stacked
            for name in ("top", *(f"base of {item.label(code)}" for code in item.stack[:-1]), "bottom")
        ]

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": self.version,
            "title": self.title,
            "seed": self.seed,
            "realizations": self.realizations,
            "summarized": self.summarized,
            **_grid_words(self.grid),
            **({} if self.ground is None else {"ground": _grid_words(self.ground)}),
            "variables": [_stored(item) for item in self.variables],
            "captions": [{key: getattr(item, key) for key in _CAPTION} for item in self.variables],
            "choices": self.choices,
            "blocks": {str(i): {"name": item.name, "power": item.power} for i, (item, _) in self.goals.items()},
            "notes": self.notes,
            "gravities": list(map(gravity, self.notes)),
            "inputs": self.inputs,
        }

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {
            prefix + key: getattr(grid, key)
            for prefix, grid in (("", self.grid), (_GROUND, self.ground))
            for key in ("mask", "top", "bottom")
            if getattr(grid, key, None) is not None
        }
        if self.targets is not None:
            arrays["coordinates"] = self.targets.coordinates
        arrays.update({_MEASURED + key: column for key, column in zip(Measured._fields, self.measured or ())})
        for index, (blocks, intervals) in self.goals.items():
            arrays.update({f"{key}_{index}": getattr(blocks, key) for key in (*ARRAYS, *blocks.optional_arrays())})
            arrays[f"intervals_{index}"] = intervals
        return arrays

    @classmethod
    def restore(cls, saved: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Record:
        given = saved["inputs"]["grid"]
        targets = Targets(arrays["coordinates"], given["crs"]) if "coordinates" in given else None
        masked = targets is None and given["mask"] is not None
        grid = _grid(saved, arrays, "", masked)
        goals = {}
        for index, words in saved["blocks"].items():
            keys = [*ARRAYS, *(key for key in OPTIONAL_ARRAYS if f"{key}_{index}" in arrays)]
            stored: dict[str, Any] = {key: arrays[f"{key}_{index}"] for key in keys}
            goals[int(index)] = Goals(Blocks(grid.shape, **stored, grid=grid, **words), arrays[f"intervals_{index}"])
        plain = {key: saved[key] for key in ("title", "inputs", "seed", "realizations", "version")}
        plain.update(summarized=saved.get("summarized", 0), choices=saved.get("choices", ""))
        if "ground" in saved:
            plain["ground"] = _grid(saved["ground"], arrays, _GROUND, _GROUND + "mask" in arrays)
        if _MEASURED + "values" in arrays:
            plain["measured"] = Measured(*(arrays[_MEASURED + key] for key in Measured._fields))
        captions = saved.get("captions") or [{}] * len(saved["variables"])
        variables = tuple(_variable(**item, **caption) for item, caption in zip(saved["variables"], captions))
        return cls(**plain, grid=grid, variables=variables, goals=goals, notes=stored_notes(saved), targets=targets)


def stored_notes(saved: Mapping[str, Any]) -> tuple[str, ...]:
    """Those of a run from before gravities were stored are all warnings."""
    return tuple(map(with_gravity, saved["notes"], chain(saved.get("gravities", ()), repeat("warning"))))


def _grid_words(grid: Grid) -> dict[str, Any]:
    own = {key: getattr(grid, key) for key in ("nx", "ny", "nz", "cell", "origin", "crs")}
    return {"grid": own, **({} if grid.top is None else {"layering": grid.layering})}


def _grid(saved: Mapping[str, Any], arrays: Mapping[str, np.ndarray], prefix: str, masked: bool) -> Grid:
    grid = Grid(**saved["grid"], mask=arrays[prefix + "mask"] if masked else None)
    if "layering" not in saved:
        return grid
    return replace(grid, top=arrays[prefix + "top"], bottom=arrays[prefix + "bottom"], layering=saved["layering"])


def _stored(variable: Variable) -> dict[str, Any]:
    """Without the caption and what is usual, for which earlier releases would refuse the run."""
    usual = ("kind", "value"), ("stack", ())
    return dict(pair for pair in asdict(variable).items() if pair[0] not in _CAPTION and pair not in usual)


def _variable(name: str, categories: list[float] | None, legend: dict[str, Any] | None, **flags: Any) -> Variable:
    flags["stack"] = tuple(flags.get("stack", ()))
    return Variable(name, None if categories is None else tuple(categories), Legend.restore(legend), **flags)


def matches(saved: Any, value: Any) -> bool:
    """Whether a stored description is that of the value. A field added since must be at its default."""
    if is_dataclass(value):
        compared = {item.name: item for item in fields(value) if item.compare}
        if (
            not isinstance(saved, dict)
            or saved.get("type") != type(value).__name__
            or saved.keys() - {"type", *compared}
        ):
            return False
        return all(
            matches(saved[name] if name in saved else describe(item.default), getattr(value, name))
            for name, item in compared.items()
        )
    if isinstance(value, Mapping):
        keys = isinstance(saved, dict) and saved.keys() == set(map(str, value))
        return keys and all(matches(saved[str(key)], item) for key, item in value.items())
    if isinstance(value, (list, tuple)):
        return isinstance(saved, list) and len(saved) == len(value) and all(map(matches, saved, value))
    return bool(saved == describe(value))


def differences(saved: Any, now: Any, name: str = "") -> list[str]:
    """The parameters in which two descriptions differ, such as 'neighbors (24 there, 30 now)'."""
    if saved == now:
        return []
    found: list[str] = []
    if isinstance(saved, list) and isinstance(now, list) and len(saved) == len(now):
        for before, item in zip(saved, now):
            found += differences(before, item, name) if isinstance(item, dict) else []
    elif isinstance(saved, dict) and isinstance(now, dict) and "sha256" not in now:
        if saved.get("type") != now.get("type"):
            return [name + _change(saved.get("type"), now.get("type"))]
        prefix = "" if name in ("", "method", "data") else f"{name} "
        for key in (key for key in now if key in saved):
            found += differences(saved[key], now[key], prefix + key)
        if not found and "type" in now:  # then it is one that a later release added
            found = [prefix + key for key in now if key not in saved]
    return list(dict.fromkeys(found)) or [name + _change(saved, now)]


def _change(before: Any, now: Any) -> str:
    """Both values, where they are short enough to tell."""
    texts = []
    for value in (before, now):
        items = value if isinstance(value, list) else [value]
        if len(items) > 3 or any(isinstance(item, (dict, list)) or len(str(item)) > 30 for item in items):
            return ""
        words = ("left out" if item is None else f"{item:.10g}" if isinstance(item, float) else item for item in items)
        texts.append("/".join(map(str, words)))
    return " ({} there, {} now)".format(*texts)


def describe(value: Any) -> Any:
    """A value as plain JSON. Names and colours (fields with compare=False) do not change a result, and are left out."""
    if is_dataclass(value):
        items = {item.name: describe(getattr(value, item.name)) for item in fields(value) if item.compare}
        return {"type": type(value).__name__, **items}
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "f" and (gaps := np.isnan(value)).any():
            value = np.where(gaps, np.nan, value)  # NaN has many spellings
        return {"shape": list(value.shape), "sha256": hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()}
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [describe(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return str(value) if isinstance(value, float) and not np.isfinite(value) else value
