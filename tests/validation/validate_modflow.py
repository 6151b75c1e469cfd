"""MODFLOW 6 itself on the models of a real site."""

from functools import cache

import numpy as np
import pytest

import georealize as gr
from support.boreholes import utrecht
from support.modflow import needs_modflow, solve
from support.own_models import own_model
from support.targets import at_most, judge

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


def sampled(folder, conductivity, grid, columns, layers, **options):
    """A model of 240 × 240 × 12 m that is turned by 30°, with the conductivities at the centres of its cells."""
    cell, planes = 240 / columns, np.linspace(12, 0, layers + 1)
    steps = (np.arange(columns) + 0.5) * cell
    plan = 130 + 5j + (np.r_[0, steps, 240] + 1j * steps[::-1, None]) * np.exp(1j * np.radians(30))
    places = np.broadcast_arrays(plan.real, plan.imag, (planes[1:] + 5.9 / layers)[:, None, None])
    k = conductivity.ravel()[grid.locate(np.stack(places, -1).reshape(-1, 3))]
    place = {"xorigin": 130, "yorigin": 5, "angrot": 30}
    return own_model(folder, (layers, columns, columns + 2), cell, planes, rim=0.01, dis=place, npf={"k": k}, **options)


@pytest.mark.parametrize(("ground", "ceiling"), [("lognormal", None), ("facies", 0.7)])
def test_a_coarse_turned_model_carries_the_flow_of_the_fine_cells(tmp_path, ground, ceiling):
    grid, beds = gr.Grid(35, 35, 12, cell=(10, 10, 1)), gr.Covariance("spherical", scale=(70, 70, 4))
    if ground == "facies":
        method = gr.Plurigaussian(gr.TruncationMap.rectangular({"clay": 0.4, "peat": 0.2, "sand": 0.4}), beds)
    else:
        method = gr.CirculantEmbedding(gr.Covariance("spherical", 0.5, (70, 70, 4)), mean=0)
    run = gr.simulate(method, grid, realizations=3, seed=28)
    fields = [10.0**item.values for item in run]
    if ground == "facies":
        table = np.array([np.nan, *(CONDUCTIVITY[run.shown.label(code)] for code in run.categories)])
        fields = [table[item.values.astype(int)] for item in run]
    fine, centres = (
        np.array([solve(sampled(tmp_path / f"{size}_{n}", k, grid, *size)).inflow for n, k in enumerate(fields)])
        for size in ((48, 12), (6, 3))
    )
    errors = []
    for kind in ("DIS", "DISV"):
        mine = sampled(tmp_path / kind, np.ones(grid.shape), grid, 6, 3, vertices=kind == "DISV")
        copies = gr.write_modflow(run, tmp_path / f"onto{kind}", CONDUCTIVITY if run.categories else "log10", onto=mine)
        ratios = np.array([solve(folder).inflow for folder in copies]) / fine
        print(f"\n{ground}, {kind}: {ratios.round(3)} of the fine flow; by the centres {(centres / fine).round(3)}")
        errors.append(at_most(f"The worst error of the flow on {kind}", np.abs(ratios - 1).max(), 0.15, ceiling))
        assert np.abs(np.log(ratios)).mean() < np.abs(np.log(centres / fine)).mean()
    judge(*errors)
