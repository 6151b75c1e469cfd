"""Made images are measured here by means that share nothing with how they are drawn."""

import numpy as np
import pytest
from scipy import ndimage

import georealize as gr
from support.boreholes import logs

EXACT = {"variation": 0, "spread": 0}


def shares(image):
    return {image.variable.label(code): np.mean(image.values == code) for code in image.categories}


def whole_bodies(image):
    """The (x, y, z) of the cells of each body that touches no side."""
    labels, _ = ndimage.label(image.values == 1, np.ones((3,) * image.values.ndim))
    sides = np.concatenate([labels.take(end, axis).ravel() for axis in range(labels.ndim) for end in (0, -1)])
    return [image.grid.centres(np.flatnonzero(labels == own)) for own in np.setdiff1d(np.unique(labels), [0, *sides])]


def frame(places, azimuth):
    angle = np.radians(azimuth)
    return places[:, :2] @ [[np.sin(angle), np.cos(angle)], [np.cos(angle), -np.sin(angle)]]


def long_axis(places):
    east, north = np.linalg.eigh(np.cov(places[:, :2].T))[1][:, -1]
    return np.degrees(np.arctan2(east, north)) % 180


def runs(mask):
    """The lengths of the runs down the first axis that touch no end."""
    padded = np.pad(mask.reshape(len(mask), -1).T.astype(np.int8), ((0, 0), (1, 1)))
    starts, ends = (np.nonzero(np.diff(padded) == step)[1] for step in (1, -1))
    return (ends - starts)[(starts > 0) & (ends < len(mask))]


@pytest.mark.parametrize(
    ("kind", "view"),
    [
        ("meandering", "section"),
        ("braided", "map"),
        ("lenses", "block"),
        ("lobes", "map"),
        ("beds", "section"),
        ("beds", "block"),
        ("fractures", "block"),
    ],
)
def test_the_shares_are_those_asked_for(kind, view):
    asked = {"sand": 0.2, "gravel": 0.1, "silt": 0.06}
    small = {"fractures": 50, "beds": 400, "braided": 500}.get(kind, 700) * (1 if view == "block" else 2)
    numbers = {"dip": 3} if kind == "beds" else {"levee": "silt"}
    numbers.update({"height": 12} if view != "map" and kind != "fractures" else {})
    image = gr.make_image(kind, asked, background="clay", view=view, size=small, **numbers)
    assert shares(image) == pytest.approx({**asked, "clay": 0.64}, abs=0.015)
    assert image.grid.ndim == 2 + (view == "block")


@pytest.mark.parametrize(("kind", "width"), [("lenses", 80), ("lobes", 80), ("fractures", 12)])
def test_bodies_have_their_length_width_and_azimuth(kind, width):
    image = gr.make_image(kind, 0.05, width=width, length=200, azimuth=30, cell_size=4, size=1400, **EXACT)
    bodies = whole_bodies(image)
    assert np.median([np.ptp(frame(own, 30), axis=0) + 2 for own in bodies], axis=0) == pytest.approx(
        [200, width], abs=7
    )
    assert np.median(list(map(long_axis, bodies))) == pytest.approx(30, abs=1.5)


def test_lobes_widen_toward_their_azimuth_and_have_a_flat_base():
    image = gr.make_image("lobes", 0.02, view="block", width=80, thickness=3, azimuth=200, size=800, height=15, **EXACT)
    bodies = whole_bodies(image)
    along, up = (
        [np.mean(own) - (own.max() + own.min()) / 2 for own in part]
        for part in zip(*((frame(own, 200)[:, 0], own[:, 2]) for own in bodies))
    )
    assert np.median(along) > 3
    assert np.median(up) < -0.3
    assert np.median([np.ptp(own[:, 2]) + image.grid.cell[2] for own in bodies]) == pytest.approx(3, abs=0.5)


@pytest.mark.parametrize("sinuosity", [1.2, 1.8])
def test_channels_have_their_width_sinuosity_wavelength_and_azimuth(sinuosity):
    numbers = {"width": 30, "length": 400, "sinuosity": sinuosity, "cell_size": 5, "size": 2000, **EXACT}
    sand = gr.make_image("meandering", 0.06, **numbers).values == 1
    labels, count = ndimage.label(sand, np.ones((3, 3)))
    lone = [labels == own for own in range(1, count + 1) if not (labels[[0, -1]] == own).any()]
    channel = min(lone, key=np.sum)
    # Across a band, the mean distance to the nearer bank is a quarter of the width.
    assert 4 * 5 * (ndimage.distance_transform_edt(channel)[channel].mean() - 0.4) == pytest.approx(30, rel=0.1)
    assert channel.sum() * 25 / 30 / 2000 == pytest.approx(sinuosity, rel=0.05)
    middle = np.arange(400) @ channel / channel.sum(axis=0)
    assert 2000 / np.abs(np.fft.rfft(middle - middle.mean())).argmax() == 400
    turned = gr.make_image("meandering", 0.06, azimuth=150, **numbers)
    labels = ndimage.label(turned.values)[0].ravel()
    longest = np.bincount(labels)[1:].argmax() + 1
    assert long_axis(turned.grid.centres(np.flatnonzero(labels == longest))) == pytest.approx(150, abs=3)


def test_channels_have_their_thickness_and_levees_at_their_banks():
    numbers = {"width": 60, "thickness": 3, "sinuosity": 1, "layer_thickness": 0.1, "cell_size": 2, "size": 1000}
    values = gr.make_image(
        "meandering", {"sand": 0.05, "silt": 0.02}, levee="silt", view="section", height=30, **numbers, **EXACT
    ).values
    boxes = ndimage.find_objects(ndimage.label(values == 1)[0])
    assert np.median([[part.stop - part.start for part in box] for box in boxes], axis=0) == pytest.approx(
        [30, 30], abs=1
    )
    wings, count = ndimage.label(values[:, 40:-40] == 2)
    assert len(np.unique(wings[ndimage.binary_dilation(values == 1)[:, 40:-40]])) >= 0.9 * count
    assert (np.roll(values, 1, axis=0)[values == 2] == 1).mean() < 0.1  # they do not lie under the channels


def test_braided_channels_enclose_bars():
    values = gr.make_image("braided", 0.3, size=1500).values
    assert ndimage.label(values == 0)[1] > 3 * ndimage.label(values == 1)[1]


def test_beds_have_their_thickness_and_dip_to_the_right():
    level = gr.make_image("beds", 0.3, thickness=0.8, layer_thickness=0.1, height=40, size=300)
    assert runs(level.values == 1).mean() * 0.1 == pytest.approx(0.8, rel=0.1)
    for kind, numbers in (("beds", {"thickness": 5}), ("fractures", {"spread": 0})):
        image = gr.make_image(
            kind, view="section", dip=30, cell_size=1, layer_thickness=1, size=200, height=100, **numbers
        )
        down, east = (ndimage.gaussian_filter(image.values, 1.5, order).ravel() for order in ((1, 0), (0, 1)))
        assert np.degrees(np.arctan2(-2 * down @ east, down @ down - east @ east)) / 2 == pytest.approx(30, abs=2)


def test_two_sets_of_fractures():
    image = gr.make_image("fractures", 0.01, azimuth=20, second_azimuth=100, length=30, size=400, **EXACT)
    found = np.array(list(map(long_axis, whole_bodies(image))))
    first, second = (np.mean(np.abs(found - own) < 3) for own in (20, 100))
    assert first + second > 0.75  # the others cross each other
    assert first / (first + second) == pytest.approx(0.5, abs=0.15)


@pytest.mark.parametrize("kind", ["lenses", "beds"])
def test_holes_give_the_facies_shares_and_thicknesses(kind):
    # Intervals of one facies that follow each other are one bed.
    beds = [(1.5, "clay"), (1, "sand"), (1, "sand"), (5, "clay"), (1, "gravel"), (3.5, "clay")] * 4
    image = gr.make_image(kind, data=logs((0, 0, 0, beds), (50, 0, 0, beds)), size=600, height=52, cell_size=20)
    assert shares(image) == pytest.approx({"clay": 10 / 13, "sand": 2 / 13, "gravel": 1 / 13}, abs=0.01)
    for name, thickness in (("sand", 2), ("gravel", 1)):
        met = runs(image.values == image.variable.code_of(name)).mean() * image.grid.cell[2]
        assert met == pytest.approx(thickness, rel=0.12)


def test_wells_give_their_codes_and_crs_and_a_guess_is_told():
    wells = gr.Points([(5e5 + 10 * n, 5e6) for n in range(10)], [7] * 6 + [3] * 4, crs="EPSG:32632")
    with pytest.warns(gr.InputWarning, match="lie in the facies '7'"):
        image = gr.make_image("lenses", data=wells, size=800)
    assert shares(image) == pytest.approx({"7": 0.6, "3": 0.4}, abs=0.01)
    assert (image.categories, image.grid.crs) == ((3, 7), wells.crs)
    assert 5e5 - 800 < image.grid.bounds[2] < 5e5


def test_a_seed_gives_one_image():
    first, again, other = (gr.make_image("lenses", size=500, seed=seed).values for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_share_that_is_missed_is_told():
    with pytest.warns(gr.InputWarning, match="Levees reach no farther"):
        gr.make_image("meandering", {"sand": 0.05, "silt": 0.6}, levee="silt", size=1000)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        ("dunes", {}, "must be one of"),
        ("lenses", {"wide": 3}, "takes no wide"),
        ("lenses", {"sinuosity": 2}, "does not apply to lenses"),
        ("lenses", {"width": 0}, "more than 0"),
        ("lenses", {"width": 5, "cell_size": 10}, "cannot show bodies"),
        ("lenses", {"size": 1e9}, "memory"),
        ("lenses", {"shares": 30}, "from 0.001 to 0.999"),
        ("lenses", {"shares": {"sand": 0.7, "gravel": 0.5}}, "add up to 1.2"),
        ("lenses", {"shares": {"clay": 0.3}}, "name a background"),
        ("lenses", {"shares": {"sand": 0.3}, "levee": "silt"}, "no share of its own"),
        ("lenses", {"data": gr.Points([(0, 0), (1, 1)], [0.3, 0.7])}, "names or whole numbers"),
        ("beds", {"view": "map"}, "shows only one"),
        ("meandering", {"width": 100, "length": 100}, "cannot bend"),
    ],
)
def test_bad_input(kind, arguments, message):
    with pytest.raises(gr.InputError, match=message):
        gr.make_image(kind, **arguments)


def test_cutting_by_thresholds_and_by_shares():
    raster = gr.Raster([[5, 1, np.nan, 3, 2, 4]], gr.Grid(6, 1, cell=7))
    cut = raster.to_facies([2, 4], names=["clay", "silt", "sand"])
    assert np.array_equal(cut.values, [[3, 1, np.nan, 2, 1, 2]], equal_nan=True)
    assert (cut.categorical, cut.grid, cut.variable.label(3)) == (True, raster.grid, "sand")
    for given in ([0.4, 0.4], [0.4, 0.4, 0.2]):
        assert np.array_equal(raster.to_facies(shares=given).values, cut.values, equal_nan=True)
    assert raster.to_facies(2, names=[7, 0]).values[0, :2].tolist() == [0, 7]
    with pytest.warns(gr.InputWarning, match="came out as 75%, 25%"):
        gr.Raster([[1, 1, 1, 2]]).to_facies(shares=0.5)
    with pytest.warns(gr.InputWarning, match="no cell became 2"):
        raster.to_facies(9)
    for wrong in ({}, {"thresholds": [2, 1]}, {"shares": [0.8, 0.8]}, {"thresholds": 2, "names": ["a", "a"]}):
        with pytest.raises(gr.InputError):
            raster.to_facies(**wrong)
