"""Within beside its parts, each run alone on the same grid with the same data."""

import numpy as np
import pytest

import georealize as gr
from support.timing import best_times, report
from support.units import drilled, quietly


@pytest.mark.parametrize("layering", ["level", "top"])
def test_it_costs_little_more_than_its_parts(layering):
    places = np.random.default_rng(1).uniform(0, 1000, (50, 2))
    x, y = places.T
    planes = np.array([40 + 0 * x, 30 + 4 * np.sin(x / 200), 15 + 5 * np.cos(y / 170)])
    holes, grid = drilled(places, planes, ["clay", "sand", "rock"], 38), gr.Grid(80, 80, 40, cell=(12.5, 12.5, 1))
    units, cells = gr.Stratigraphy(holes), holes.in_cells(grid).select(slice(None, None, 3))
    tests = gr.Points(cells.coordinates, np.random.default_rng(2).normal(size=len(cells)))
    child = gr.CirculantEmbedding(gr.Covariance("spherical", 0.8, (200, 200, 5)) + gr.Nugget(0.2))

    def run(method, points=None):
        quietly(gr.simulate, method, grid, points, realizations=20, seed=1, threads=1)

    def alone():
        run(units)
        for code in (1, 2, 3):
            run(child, tests.select(cells.values == code))

    nested = gr.Within(units, dict.fromkeys(units.units, child), layering=layering)
    whole, parts = best_times(lambda: run(nested, {"value": tests}), alone, rounds=5)
    report(f"Three fields within units, {layering} layers", whole, parts, "its parts", 0.8)
