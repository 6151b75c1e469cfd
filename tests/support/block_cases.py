"""The test cases of Straubhaar et al. (2016), and how they are measured."""

from functools import cache

import numpy as np

import georealize as gr
from support.data import data_file

SLOWNESS = np.array([12.5, 12, 10.5, 14, 14.5, 14.2, 11, 10, 15.5, 13])
SITE = gr.Grid(240, 120, cell=2)


def square_blocks(grid, values, side, tolerance):
    means = values.reshape(grid.ny // side, side, -1, side).mean(axis=(1, 3))
    coarse = gr.Raster(means, gr.Grid(*means.shape[::-1], cell=np.multiply(grid.cell, side), origin=grid.origin))
    return gr.Blocks.from_raster(grid, coarse, tolerance)


@cache
def braided_reference():
    """As in the paper, the reference is an unconditional realization."""
    return gr.simulate(gr.DirectSampling(gr.example_image("braided"), refine=0), SITE, seed=99)[0].values


def downscaling(tolerance):
    return square_blocks(SITE, braided_reference(), 20, tolerance)


def discs(tolerance):
    """Six discs with the paper's sizes and targets; B lies in A, and D and E overlap its rim."""
    rows, columns = np.indices(SITE.shape)
    shapes = [(120, 60, 40.15), (125, 58, 17.8), (40, 32, 13.35), (80, 78, 13.35), (162, 44, 13.35), (205, 92, 13.35)]
    masks = [np.hypot(columns - x, rows - y) <= radius for x, y, radius in shapes]
    return gr.Blocks.from_masks(masks, [-2.0, -1.7, -2.8, -1.5, -1.6, -2.9], tolerance)


def border_ratio(stack, side=20):
    """The mean step across block borders over the mean step inside blocks."""
    ratios = []
    for axis in (1, 2):
        steps = np.moveaxis(np.abs(np.diff(stack, axis=axis)), axis, 0)
        border = np.arange(1, len(steps) + 1) % side == 0
        ratios.append((steps[border].mean(), steps[~border].mean()))
    return np.divide(*np.sum(ratios, axis=0))


def survey(grid, truth, tolerance):
    """28 antennas in each outer column, and the rays under 50 degrees."""
    heights = (2.5 + 5 * np.arange(28)) * grid.cell[1]
    west, east = 0.5 * grid.cell[0], (grid.nx - 0.5) * grid.cell[0]
    pairs = np.array([(a, b) for a in heights for b in heights if abs(a - b) < np.tan(np.radians(50)) * (east - west)])
    ends = [np.column_stack([np.full(len(pairs), x), y]) for x, y in zip((west, east), pairs.T)]
    means = gr.Blocks.from_rays(grid, *ends, np.zeros(len(pairs)), 0).means(truth)
    return gr.Blocks.from_rays(grid, *ends, means, tolerance)


@cache
def herten_sections():
    codes = [np.loadtxt(data_file(f"herten/profile{number}.vtk"), int, skiprows=10) for number in range(1, 7)]
    return [SLOWNESS[section.reshape(140, 320)[::-1]] for section in codes]


@cache
def herten():
    """Training images, grid, truth and rays. The targets are exact means along the same straight rays."""
    sections = herten_sections()
    grid, truth = gr.Grid(80, 140), sections[0][:, 100:180]
    return [gr.Raster(section, categorical=True) for section in sections[1:]], grid, truth, survey(grid, truth, 0.1)


def contacts(values):
    """The share of vertical neighbours that differ."""
    return (np.diff(values, axis=-2) != 0).mean()


def spherical(distance):
    reach = np.minimum(distance / 10, 1)
    return 1 - 1.5 * reach + 0.5 * reach**3


def _torus_covariance(side):
    along = np.minimum(np.arange(side), side - np.arange(side))
    return spherical(np.hypot(*np.meshgrid(along, along)))


def gaussian_fields(side, count, seed):
    """Exact fields with the paper's covariance: spherical, range 10, sill 1."""
    root = np.sqrt(np.maximum(np.fft.rfft2(_torus_covariance(side + 20)).real, 0))
    noise = np.random.default_rng(seed).standard_normal((count, side + 20, side + 20))
    return np.fft.irfft2(np.fft.rfft2(noise) * root)[:, :side, :side]


def cokriged_fields(blocks, count, seed):
    """Section 5's exact conditional fields on 100 × 100 cells."""
    shares = np.zeros((len(blocks), 100 * 100))
    for row, cells in zip(shares, blocks.members()):
        row[cells] = 1 / len(cells)
    spectra = np.fft.rfft2(shares.reshape(-1, 100, 100), (120, 120)) * np.fft.rfft2(_torus_covariance(120))
    point_block = np.fft.irfft2(spectra)[:, :100, :100].reshape(len(blocks), -1)
    fields = gaussian_fields(100, count, seed).reshape(count, -1)
    fields = fields + np.linalg.solve(shares @ point_block.T, (blocks.targets - fields @ shares.T).T).T @ point_block
    return fields.reshape(count, 100, 100)


@cache
def gaussian_case(tolerance):
    """Training image, grid and blocks."""
    grid = gr.Grid(100, 100)
    return (
        gr.Raster(gaussian_fields(1000, 1, 1)[0]),
        grid,
        square_blocks(grid, gaussian_fields(100, 1, 2)[0], 20, tolerance),
    )


def stack(ensemble):
    return np.array([realization.values for realization in ensemble])
