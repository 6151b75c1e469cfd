"""Conductivities on a flow model's cells, against the flow through the run's own cells."""

import numpy as np
import pytest

import georealize as gr
from georealize.core.forward.flow.confined import Boundary, Domain, Flow
from georealize.core.forward.flow.network import Network
from georealize.core.forward.flow.upscaling import ModelCells, Upscaling
from georealize.core.progress import Task
from support.flow import smooth
from support.targets import at_most, judge


def boxes(shape, cell, angle=0.0, origin=(0, 0)):
    (layers, rows, columns), turn = shape, np.exp(1j * np.radians(angle))
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    rings = [(square + np.array([x, y])) * cell[:2] @ [1, 1j] * turn for y in range(rows)[::-1] for x in range(columns)]
    planes = np.arange(layers, -1, -1.0)[:, None] * cell[2] * np.ones(len(rings))
    outlines = [np.column_stack([ring.real, ring.imag]) + origin for ring in rings]
    return ModelCells(outlines, planes, planes[1:] >= 0, angle)


def upscaled(values, grid, model):
    upscaling = Upscaling(grid, model, Task())
    return upscaling(np.array([values.ravel()[upscaling.cells]] * 2))


def passing(grid, xyz, axis):
    """The flow between two opposite faces. xyz holds the conductivities along each axis."""
    network = Network(grid, grid.active)
    network.halves *= np.reshape(xyz, (3, -1))[::-1, network.origins]
    ends = [np.take(network.numbers, end, axis).ravel() for end in (0, -1)]
    sides = [
        Boundary(cells, np.full(len(cells), head), network.halves[axis, cells]) for cells, head in zip(ends, (1, 0))
    ]
    flow = Flow(Domain(network, sides), np.ones((2, network.size)), Task())
    return flow.inflows(flow.heads(np.zeros(network.size)))[0]


def grounds(seed):
    shape = 12, 24, 24
    field, bands = smooth(shape, (0.8, 2, 2), seed), smooth(shape, (0.8, 1, 5), seed)
    return {
        "lognormal": np.exp(1.5 * field),
        "lenses": np.where(field > 0.4, 0.01, 1),
        "bands": np.where(bands > 0, 1, 0.01),
    }


@pytest.mark.parametrize(("name", "ceiling"), [("lognormal", 0.23), ("lenses", None), ("bands", 0.23)])
def test_the_coarse_model_passes_the_flow_of_the_fine_one(name, ceiling):
    fine, coarse, k = gr.Grid(24, 24, 12, cell=(10, 10, 1)), gr.Grid(4, 4, 3, cell=(60, 60, 4)), grounds(11)[name]
    xyz = upscaled(k, fine, boxes(coarse.shape, coarse.cell))
    ratios = [passing(coarse, xyz, axis) / passing(fine, [k] * 3, axis) for axis in range(3)]
    down, *across = np.abs(np.subtract(ratios, 1))
    judge(at_most("The error downward", down, 0.2), at_most("The error across", max(across), 0.2, ceiling))


def test_beds_are_exact_in_a_rotated_model_with_other_layers():
    grid = gr.Grid(30, 30, 4, cell=(10, 10, 1))
    k = np.array([1, 10, 100, 5.0])[:, None, None] * np.ones(grid.shape)
    xyz = upscaled(k, grid, boxes((1, 2, 2), (50, 40, 2.5), 25, (120, 80)))
    np.testing.assert_allclose(xyz.T, [[110 / 2.5, 110 / 2.5, 2.5 / (1 / 5 + 1 / 100 + 0.5 / 10)]] * 4)


def test_stripes_keep_their_direction_in_a_model_that_is_turned():
    grid = gr.Grid(8, 8)
    k = np.tile([1, 9.0], (8, 4))  # they run north
    np.testing.assert_allclose(upscaled(k, grid, boxes((1, 1, 1), (8, 8, 1)))[:2, 0], [1.8, 5])
    np.testing.assert_allclose(upscaled(k, grid, boxes((1, 1, 1), (8, 8, 1), 90, (8, 0)))[:2, 0], [5, 1.8])


def test_cells_beyond_the_run_are_told_and_a_model_elsewhere_is_refused():
    notes, grid = [], gr.Grid(14, 10)
    assert Upscaling(grid, boxes((1, 1, 3), (10, 10, 1)), Task(note=notes.append)).covered.tolist() == [[1, 0, 0]]
    assert "2 cells of the MODFLOW model, of 3" in notes[0]
    with pytest.raises(gr.InputError, match="origin, rotation and CRS"):
        Upscaling(grid, boxes((1, 1, 3), (10, 10, 1), origin=(500, 0)), Task())
