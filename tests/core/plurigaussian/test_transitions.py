from dataclasses import fields

import numpy as np
import pytest

import georealize as gr
from georealize.core.methods.plurigaussian.maps.pattern_law import arm_tables, maximum_entropy
from support.plurigaussian import TRUE_MAP, plain_transitions

CYCLE = np.roll(np.eye(3), 1, axis=1) / 3  # 0 → 1 → 2 → 0


def cyclic_image():
    """The facies goes up by one to the east, down by one to the north, and stays the same upwards."""
    _, row, column = np.indices((4, 31, 31))
    return gr.Raster((column + row) % 3, gr.Grid(31, 31, 4, cell=(10, 20, 1), origin=(5e5, 5e6, 0)))


def test_a_raster_gives_each_direction_its_sense():
    found = gr.Transitions.from_raster(cyclic_image())
    assert np.allclose(found.x, CYCLE)
    assert np.allclose(found.y, CYCLE.T)
    assert np.allclose(found.z, np.eye(3) / 3, atol=1e-3)
    assert found.lag == (10, 20, 1)
    assert np.allclose(gr.Transitions.from_raster(cyclic_image(), step=2).x, CYCLE.T, atol=0.01)


def test_no_data_is_not_a_facies():
    found = gr.Transitions.from_raster(gr.Raster([[1, 1, np.nan, 7, 1]]))
    assert (found.categories, found.x.tolist(), found.y) == ((1, 7), [[0.5, 0], [0.5, 0]], None)


def test_jittered_points_give_the_transitions_of_their_raster():
    image = cyclic_image()
    places = image.grid.centres() + np.random.default_rng(0).uniform(-0.05, 0.05, (image.grid.size, 3)) * (10, 20, 1)
    found = gr.Transitions.from_points(gr.Points(places, image.values.ravel()), (10, 20, 1), tolerance=0.2)
    for axis, table in gr.Transitions.from_raster(image).tables.items():
        assert np.allclose(found.tables[axis], table)
    assert np.allclose(found.lag, (10, 20, 1), rtol=0.01)


def test_a_well_gives_the_vertical_alone():
    well = gr.Points([(5, 5, -0.5 * depth) for depth in range(5)], ["sand", "sand", "clay", "clay", "clay"])
    found = gr.Transitions.from_points(well)
    assert (found.x, found.y, found.z.tolist()) == (None, None, [[0.5, 0.25], [0, 0.25]])
    assert (found.lag[2], found.variable.label(2)) == (0.5, "sand")
    with pytest.raises(gr.InputError, match=r"no two points.*spacing is 0\.5"):
        gr.Transitions.from_points(well, 30)


@pytest.mark.parametrize("table", [[[0.7, 0.3], [0.1, 0.9]], [[70, 30], [10, 90]], [[7, 3], [3, 27]]])
def test_typed_rows_percentages_and_counts_agree(table):
    found = gr.Transitions(["sand", "clay"], y=table)
    assert np.allclose(found.y, [[0.675, 0.075], [0.075, 0.175]])  # clay first
    rebuilt = gr.Transitions(**{item.name: getattr(found, item.name) for item in fields(found)})
    assert np.allclose(rebuilt.y, found.y)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gr.Transitions([1, 2]), "no direction"),
        (lambda: gr.Transitions([1, 2], x=[[0.9, 0.1], [0.3, 0.6]]), "rows sum to 1, 0.9"),
        (lambda: gr.Transitions([1, 2, 3], x=np.eye(2)), "3 rows of 3"),
        (lambda: gr.Transitions([1, 2], x=np.eye(2)), "never reached"),
        (lambda: gr.Transitions([1, 2], x=np.ones((2, 2)), lag=0), "positive"),
        (lambda: gr.Transitions.from_raster(gr.Raster(np.ones((4, 4)))), "1 distinct value"),
        (lambda: gr.Transitions.from_raster(gr.Raster(np.arange(100.0))), "100 distinct values"),
    ],
)
def test_bad_transitions_are_refused(make, message):
    with pytest.raises(gr.InputError, match=message):
        make()


@pytest.mark.parametrize(("facies", "axes"), [(8, "xy"), (4, "xyz")])
def test_deming_stephan_reaches_the_known_law_from_margins_that_disagree(facies, axes):
    generator = np.random.default_rng(1)
    counts = {axis: generator.integers(0, 20, (facies, facies)) + 300 * np.eye(facies) for axis in axes}
    transitions = gr.Transitions(range(facies), **counts)
    shares, tables = np.array(list(transitions.proportions.values())), transitions.consistent()
    law = maximum_entropy(arm_tables(tables))
    assert law.ndim == 1 + 2 * len(axes)
    for pattern in generator.integers(facies, size=(50, law.ndim)):
        centre, expected = pattern[0], shares[pattern[0]]
        for axis, (behind, ahead) in enumerate(pattern[1:].reshape(-1, 2)):
            expected *= tables[axis][behind, centre] * tables[axis][centre, ahead] / shares[centre] ** 2
        assert law[tuple(pattern)] == pytest.approx(expected, rel=1e-6)
    assert abs(tables[0] - transitions.x).max() < 0.02


def test_a_missing_arm_is_uniform():
    arm = np.array([[0.6, 0.1], [0.1, 0.2]])
    assert np.allclose(maximum_entropy([None, arm]), arm[:, None, :] / 2)


def test_a_model_knows_its_own_transitions():
    models = gr.Covariance("exponential", scale=(20, 5)), gr.Covariance("cubic", scale=15)
    found = gr.Plurigaussian(TRUE_MAP, models).transitions((1, 3))
    assert np.allclose(found.x, plain_transitions(TRUE_MAP, models, (1, 0)), atol=0.002)
    assert np.allclose(found.y, plain_transitions(TRUE_MAP, models, (0, 3)), atol=0.002)
