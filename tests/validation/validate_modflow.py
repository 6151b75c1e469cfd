"""MODFLOW 6 itself on the models of a real site."""

from functools import cache

import numpy as np
import pytest

import georealize as gr
from support.boreholes import utrecht
from support.modflow import needs_modflow, solve

pytestmark = [needs_modflow, pytest.mark.filterwarnings("ignore::georealize.InputWarning")]
CONDUCTIVITY = {"sand": 10, "clay": 0.001, "peat": 0.1}  # m/day
DAY = 86_400


@cache
def run_of(layering):
    holes = utrecht()
    return gr.simulate(gr.Plurigaussian(holes), holes.grid(layering=layering, bottom=-40), holes, seed=1)


def solved(run, folder, conductivity, **options):
    """The heads of the active cells, and the flows in and out through the fixed heads."""
    found = solve(gr.write_modflow(run, folder, conductivity, heads={"west": 1, "east": 0}, **options)[0])
    return found.heads[found.heads < 1e29], found.inflow, found.outflow


@pytest.mark.parametrize("layering", ["level", "proportional"])
def test_modflow_solves_utrecht_in_any_unit_and_with_merged_layers(tmp_path, layering):
    run = run_of(layering)
    heads, inflow, outflow = solved(run, tmp_path / "days", CONDUCTIVITY)
    slow = {name: value / DAY for name, value in CONDUCTIVITY.items()}
    same, per_second, _ = solved(run, tmp_path / "seconds", slow, time_units="seconds")
    merged = solved(run, tmp_path / "merged", CONDUCTIVITY, coarsen=4)[1]
    print(
        f"\n{layering}, {len(heads):,} cells: {inflow:.2f} m³/day in, imbalance {outflow / inflow - 1:.1e}; "
        f"in seconds {per_second * DAY:.2f}, heads within {np.abs(same - heads).max():.1e} m; merged {merged:.2f}"
    )
    assert len(heads) == run.grid.active.sum()
    assert -1e-4 < heads.min() < heads.max() < 1 + 1e-4  # without sources, the extremes lie on the boundary
    assert outflow == pytest.approx(inflow, rel=1e-3)
    assert per_second * DAY == pytest.approx(inflow, rel=1e-3)
    assert merged == pytest.approx(inflow, rel=0.05)
