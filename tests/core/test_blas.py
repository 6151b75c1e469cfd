import numpy as np
import pytest

import georealize as gr
from georealize.core import blas
from support.runs import stack

LAYOUTS = [np.ascontiguousarray, np.asfortranarray, lambda values: np.repeat(values, 2, axis=-1)[..., ::2]]


@pytest.fixture
def calls(monkeypatch):
    """numpy is taken to have no BLAS. The list tells which of scipy's routines were asked for."""
    asked, routine = [], blas._gemm
    monkeypatch.setattr(blas, "numpy_has_blas", lambda: False)
    monkeypatch.setattr(blas, "_gemm", lambda kind: asked.append(kind) or routine(kind))
    return asked


@pytest.mark.parametrize("kind", ["f", "d"])
@pytest.mark.parametrize("shapes", [((7, 5), (5, 3)), ((7, 5), (5,)), ((1, 5), (5, 4)), ((6, 1), (1, 4))], ids=str)
def test_scipy_gives_the_product_in_any_layout(calls, kind, shapes):
    left, right = (np.random.default_rng(1).integers(-9, 9, shape) for shape in shapes)
    for first in LAYOUTS:
        for second in LAYOUTS:
            found = blas.product(first(left.astype(kind)), second(right.astype(kind)))
            assert found.dtype == kind
            assert np.array_equal(found, left @ right)
    assert calls == [kind] * 9


def test_shapes_without_a_product_are_refused(calls):
    with pytest.raises(ValueError, match="no product"):
        blas.product(np.ones((2, 3)), np.ones((4, 2)))


def test_turning_bands_give_the_same_fields_through_scipy(calls, monkeypatch):
    rng, method = np.random.default_rng(1), gr.TurningBands(gr.Covariance("gaussian", 1, 4) + gr.Nugget(0.1), 50)
    points = gr.Points(rng.uniform(0, 20, (30, 2)), rng.normal(size=30))
    through_scipy = stack(gr.simulate(method, gr.Grid(30, 20), points, seed=1))
    assert "f" in calls
    monkeypatch.undo()
    assert np.allclose(through_scipy, stack(gr.simulate(method, gr.Grid(30, 20), points, seed=1)), rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    ("built", "has"),
    [
        ({"CONFIG": {"Build Dependencies": {"blas": {"name": "none"}}}}, False),
        ({"CONFIG": {"Build Dependencies": {"blas": {"name": "scipy-openblas", "found": True}}}}, True),
        ({"blas_opt_info": {}, "openblas_info": {}}, False),
        ({"blas_ilp64_opt_info": {"libraries": ["openblas64_"]}}, True),
    ],
)
def test_numpy_tells_how_it_was_built(monkeypatch, built, has):
    monkeypatch.setattr(np, "__config__", type("Built", (), built))
    assert blas.numpy_has_blas.__wrapped__() == has
