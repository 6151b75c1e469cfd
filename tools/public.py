"""What is public in Python: the names, in the order of the reference, and what their docstrings document.

The reference is written from this, and a release promises no more than this.
"""

from __future__ import annotations

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from typing import Any, NamedTuple

import georealize as gr
from georealize.core.parameters import Parameter, declared

# By topic, each name with its public methods. "f()" is the result of f, whose class has no public name.
TOPICS = {
    "Running": {
        "simulate": "",
        "Ensemble": "variable derive coarsened minus thicknesses depths bases mean std quantile exceedance "
        "probability most_likely entropy thickness depth_to velocity block_means block_report plot to_xarray "
        "computed measurement_report plot_measurements save inputs",
        "open_ensemble": "",
        "add_to_project": "",
        "add_3d_view": "",
    },
    "Grids and data": {
        "Grid": "between interfaces flatten centres locate",
        "Raster": "to_facies section plot plot_section plot_block to_xarray",
        "Points": "",
        "Blocks": "from_masks from_polygons from_pumping_tests from_rays from_raster with_mean means",
        "Measurements": "from_modflow trusted",
        "SoftData": "calibrated rasters plot",
    },
    "Training images": {
        "DirectSampling": "",
        "QuickSampling": "",
        "Sections": "",
        "make_image": "",
        "example_image": "",
        "directions": "",
        "directions()": "",
        "suggest_parameters": "",
        "suggest_parameters()": "",
        "verbatim_copy": "",
        "PatternHistogram": "from_raster scaled frequency pattern save load",
        "Annealing": "",
    },
    "Gaussian methods": {
        "Covariance": "variogram covariance matrix scaled save load",
        "Nugget": "",
        "Coregionalization": "save load",
        "NormalScores": "from_points forward backward",
        "fit_covariance": "",
        "plot_variogram": "",
        "TurningBands": "",
        "CirculantEmbedding": "",
        "krige": "",
        "krige()": "",
    },
    "Plurigaussian facies": {
        "Plurigaussian": "fit_scales score trace transitions",
        "Plurigaussian.score()": "",
        "TruncationMap": "rectangular with_proportions write read",
        "Transitions": "from_raster from_points",
        "estimate_truncation_map": "",
    },
    "Boreholes and flow models": {
        "read_boreholes": "",
        "read_boreholes()": "points in_cells surface shares grid proportions plot_section",
        "Stratigraphy": "",
        "Within": "",
        "Aquifer": "heads flows pumping_test solve",
        "write_modflow": "",
    },
    "Rays": {
        "read_travel_times": "",
        "crosshole_survey": "",
        "read_travel_times()": "blocks through coverage select",
        "to_slowness": "",
    },
    "Checks and statistics": {
        "cross_validate": "",
        "cross_validate()": "save",
        "check_ensemble": "",
        "check_ensemble()": "save",
        "quantities": "",
        "quantities()": "table save plot",
        "polygon_statistics": "",
        "polygon_statistics()": "",
        "next_samples": "",
        "write_report": "",
    },
    "Files and layers": {
        "read_raster": "",
        "read_points": "",
        "read_blocks": "",
        "read_table": "",
        "read_table()": "numbers text",
        "read_tbsim": "",
        "write_raster": "",
    },
    "Errors": {"InputError": "", "InputWarning": ""},
}
# The dataclass that declares a function's **keywords.
_KEYWORDS = {
    "estimate_truncation_map": ("core.methods.plurigaussian.fitting.search", "MapSearch"),
    "make_image": ("core.data.images.making.recipe", "Recipe"),
}
_PLUMBING = ("self", "task", "note")


class Entry(NamedTuple):
    """One or more arguments or attributes, and what they mean."""

    names: list[str]
    kind: str
    text: str


class Docstring(NamedTuple):
    text: str
    sections: dict[str, str]

    @classmethod
    def of(cls, item: Any) -> Docstring:
        text, *rest = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(item) or "", flags=re.MULTILINE)
        return cls(text.strip(), dict(zip(rest[::2], map(str.rstrip, rest[1::2]))))

    def entries(self, section: str) -> Iterator[Entry]:
        for head, body in re.findall(r"^(\S.*)\n?((?: .*\n?)*)", self.sections.get(section, ""), re.MULTILINE):
            names, _, kind = head.partition(" : ")
            yield Entry(names.split(", "), kind, " ".join(textwrap.dedent(body).split()))


def resolve(name: str) -> Any:
    """The object behind a name of TOPICS. For a result, it is the class."""
    item: Any = gr
    for part in name.removesuffix("()").split("."):
        item = getattr(item, part)
    if not name.endswith("()"):
        return item
    return getattr(inspect.getmodule(item), inspect.signature(item).return_annotation)


def declarations(item: Any) -> dict[str, Parameter]:
    if getattr(item, "__name__", "") in _KEYWORDS:
        module, name = _KEYWORDS[item.__name__]
        item = getattr(import_module(f"georealize.{module}"), name)
    return declared(item) if dataclasses.is_dataclass(item) else {}


def arguments(item: Any) -> list[Entry]:
    """What the docstring says of them. The help of a declared parameter serves where it says nothing."""
    entries = list(Docstring.of(item).entries("Parameters"))
    written = {name for entry in entries for name in entry.names}
    for name, parameter in declarations(item).items():
        if name not in written:
            kind = f"{{{', '.join(map(repr, parameter.choices))}}}" if parameter.choices else parameter.kind.__name__
            entries.append(Entry([name], kind + ", optional" * (parameter.default is None), parameter.help))
    order = list(inspect.signature(item).parameters) if entries else []
    return sorted(entries, key=lambda entry: order.index(entry.names[0]) if entry.names[0] in order else len(order))


def public_arguments(item: Any) -> list[str]:
    """A class has those that are documented, and so has a function that documents any."""
    documented = [name for entry in arguments(item) for name in entry.names]
    if documented or inspect.isclass(item):
        return documented
    return [name for name in inspect.signature(item).parameters if name not in _PLUMBING]


def public_members(name: str) -> set[str]:
    """The methods, the attributes and the arguments of a class of TOPICS."""
    kind = resolve(name)
    methods = next(names[name] for names in TOPICS.values() if name in names).split()
    attributes = (each for entry in Docstring.of(kind).entries("Attributes") for each in entry.names)
    return {*methods, *attributes, *public_arguments(kind)}
