"""What the name of a sediment suggests: its customary colour, and a conductivity to start from."""

from __future__ import annotations

from dataclasses import replace

from .variable import Legend

# The conductivities are orders of magnitude in metres a day.
_SEDIMENTS = {
    "gravel": ("#d9822b", 200.0),
    "sand": ("#f3dc6b", 10.0),
    "silt": ("#a9c58c", 0.1),
    "loam": ("#b9a583", 0.05),
    "clay": ("#3f8f63", 0.001),
    "peat": ("#6b4226", 0.01),
}


def coloured(legend: Legend) -> Legend:
    """The legend with the customary colour for each sediment that has none."""
    entries = (
        (code, colour or _SEDIMENTS.get(name.casefold(), ("",))[0], name) for code, colour, name in legend.entries
    )
    return replace(legend, entries=tuple(entries))


def typical_conductivity(name: str) -> float | None:
    return _SEDIMENTS[name.casefold()][1] if name.casefold() in _SEDIMENTS else None
