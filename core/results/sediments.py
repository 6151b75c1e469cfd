"""A conductivity to start from, by the name of a sediment."""

from __future__ import annotations

# Orders of magnitude, in metres a day.
_CONDUCTIVITIES = {"gravel": 200.0, "sand": 10.0, "silt": 0.1, "loam": 0.05, "clay": 0.001, "peat": 0.01}


def typical_conductivity(name: str) -> float | None:
    return _CONDUCTIVITIES.get(name.casefold())
