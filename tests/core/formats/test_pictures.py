"""Painted pictures become facies; photographs do not."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from qgis.core import QgsProcessingContext, QgsRasterLayer
from scipy.ndimage import gaussian_filter

import georealize as gr
from georealize.core.data.colours import channels_of
from georealize.core.data.images.training import Training
from georealize.plugin.algorithms.inputs.values import Values
from georealize.plugin.algorithms.training_images.inputs import TrainingInputs
from support.rasters import write_tiff

# From dark to light. The second lies halfway between its neighbours, where their smoothed edge does too.
COLOURS = np.array([(20, 30, 120), (125, 125, 110), (230, 220, 100), (250, 250, 250)])


def field(seed, size, width):
    values = gaussian_filter(np.random.default_rng(seed).normal(size=(size, size)), width)
    return values / values.std()


def drawing(size=128, scale=1):
    first, second = field(1, size * scale, 7 * scale), field(2, size * scale, 9 * scale)
    return np.where(first > 0.6, 0, np.where(second > 0.7, 1, np.where(second < -0.9, 3, 2)))


def saved(path, pixels, **options):
    Image.fromarray(np.round(pixels).astype(np.uint8)).save(path, **options)
    return path


def colours_of(raster):
    return channels_of([colour for _, colour, _ in raster.legend.entries])


@pytest.mark.parametrize("categorical", [False, True])
@pytest.mark.parametrize("name", ["a.png", "a.bmp"])
def test_each_colour_is_a_facies(tmp_path, qgis_app, name, categorical):
    path = saved(tmp_path / name, COLOURS[drawing()])
    for source in (path, QgsRasterLayer(str(path), "a")):
        image = gr.read_raster(source, categorical)
        assert_array_equal(image.values, drawing() + 1)
        assert_array_equal(colours_of(image), COLOURS)
        assert image.categorical
        assert [name for _, _, name in image.legend.entries] == ["dark blue", "grey", "yellow", "white"]


def test_explicit_bands_keep_their_meaning(tmp_path):
    pixels = COLOURS[drawing()]
    path = saved(tmp_path / "a.png", pixels)
    assert_array_equal(gr.read_raster(path, bands="layers").values, np.moveaxis(pixels, -1, 0))
    assert len(gr.read_raster(path, bands="variables")) == 3
    assert_array_equal(gr.read_raster(path, band=2).values, pixels[..., 1])


@pytest.mark.parametrize(("name", "quality", "wrong"), [("a.png", 0, 0.002), ("a.jpg", 90, 0.01), ("a.jpg", 60, 0.015)])
def test_smoothed_edges_and_noise_snap_to_the_main_colours(tmp_path, name, quality, wrong):
    fine = drawing(scale=4).reshape(128, 4, 128, 4)
    path = saved(tmp_path / name, COLOURS[fine].mean(axis=(1, 3)), quality=quality)
    with pytest.warns(gr.InputWarning, match="snapped|JPEG"):
        image = gr.read_raster(path)
    assert np.abs(colours_of(image) - COLOURS).max() <= 6
    shares = (fine == image.values[:, None, :, None] - 1).mean(axis=(1, 3))
    assert np.mean(shares < 0.3) < wrong


def test_thin_lines_close_shades_and_transparency_are_kept(tmp_path):
    colours = np.array([*COLOURS, (228, 218, 100), (200, 0, 0)])
    index = drawing()
    index[:20, :20], index[60], index[:, 70] = 4, 5, 1
    alpha = np.where(np.indices(index.shape)[0] < 120, 255, 0)
    image = gr.read_raster(saved(tmp_path / "a.png", np.dstack([colours[index], alpha])))
    assert np.isnan(image.values[120:]).all()
    assert_array_equal(colours_of(image)[image.values[:120].astype(int) - 1], colours[index[:120]])


@pytest.mark.parametrize("quality", [95, 60])
@pytest.mark.parametrize("colours", [[(0, 0, 0), (255, 255, 255)], [(30, 80, 210), (240, 215, 60)]])
def test_narrow_channels_in_a_jpeg(tmp_path, channels, colours, quality):
    sand = channels.values[:120, :120] > 0
    with pytest.warns(gr.InputWarning, match="snapped|JPEG"):
        image = gr.read_raster(saved(tmp_path / "a.jpg", np.array(colours)[sand * 1], quality=quality))
    assert image.categories == (1, 2)
    assert np.mean(image.values != sand + 1) < 0.002


def test_a_grey_jpeg_of_two_facies(tmp_path, channels):
    path = saved(tmp_path / "a.jpg", 255 * (channels.values > 0), quality=75)
    with pytest.warns(gr.InputWarning, match="snapped|JPEG"):
        image = gr.read_raster(path, categorical=True)
    assert len(image.categories) == 2
    assert np.mean((image.values > 128) != (channels.values > 0)) < 0.001
    assert not gr.read_raster(path).categorical


@pytest.mark.parametrize("name", ["a.png", "a.jpg"])
@pytest.mark.parametrize("kind", ["colour", "shades", "on white", "ramp"])
def test_a_photograph_stays_continuous(tmp_path, name, kind):
    first, second = field(3, 128, 5), field(4, 128, 2)
    pixels = 128 + 35 * np.dstack([first, first + second / 2, first - second] if kind == "colour" else [first] * 3)
    if kind == "on white":
        pixels[:, 40:] = 255
    if kind == "ramp":
        pixels = np.dstack([np.indices((128, 128))[1] * 2] * 3)
    path = saved(tmp_path / name, pixels.clip(0, 255))
    assert not gr.read_raster(path).categorical
    with pytest.raises(gr.InputError, match="like a photograph"):
        gr.read_raster(path, categorical=True)


def test_three_layers_of_codes_in_bytes_are_no_picture(tmp_path):
    codes = np.stack([drawing()] * 3)
    assert_array_equal(gr.read_raster(write_tiff(tmp_path / "a.tif", codes, dtype="uint8"), True).values, codes)
    path = write_tiff(tmp_path / "b.tif", np.moveaxis(COLOURS[drawing()], -1, 0), dtype="uint8")
    with pytest.warns(gr.InputWarning, match="If its three bands are no colours"):
        assert_array_equal(gr.read_raster(path).values, drawing() + 1)


def test_an_imported_picture_keeps_its_colours(process, tmp_path):
    path = saved(tmp_path / "a.png", COLOURS[drawing()])
    layer = QgsRasterLayer(process("importgrid", INPUT=str(path), OUTPUT=str(tmp_path / "a.tif"))["OUTPUT"])
    assert_array_equal(colours_of(gr.read_raster(layer)), COLOURS)


def test_pictures_share_a_code_for_each_colour(tmp_path):
    paths = saved(tmp_path / "a.png", COLOURS[drawing().clip(1, 2)]), saved(tmp_path / "b.png", COLOURS[drawing()])
    training = Training.of([gr.read_raster(path) for path in paths])
    for (image,), index in zip(training.images, (drawing().clip(1, 2), drawing())):
        shown = {code: colour for code, colour, _ in training.variables[0].legend.entries}
        assert_array_equal(channels_of([shown[code] for code in image.values.flat]), COLOURS[index.ravel()])


@pytest.mark.parametrize(("given", "variables"), [({}, 1), ({"BANDS": 0}, 3), ({"KIND": 2}, 3)])
def test_a_picture_as_the_training_layer(plugin, project, tmp_path, given, variables):
    layer = project.addMapLayer(QgsRasterLayer(str(saved(tmp_path / "a.png", COLOURS[drawing()])), "a"))
    algorithm = plugin.provider.algorithm("directsampling").create()
    (image,) = TrainingInputs(Values(algorithm, {"TRAINING_IMAGE": layer, **given}, QgsProcessingContext())).read()
    assert len(image) == variables
    assert variables == 3 or image["a"].categories == (1, 2, 3, 4)


def with_channels(palette, width):
    """Patches crossed by narrow channels in the last colour, drawn large and scaled down as a drawing program does."""
    index = drawing(scale=4).clip(1) - 1
    rows, columns = np.indices(index.shape) / 4
    index[(rows + 8 * np.sin(columns / 12)) % 32 < width] = 3
    picture = Image.fromarray(np.array(palette, np.uint8)[index]).resize((128, 128), Image.LANCZOS)
    return picture, index[2::4, 2::4]


@pytest.mark.parametrize("width", [3, 5])
@pytest.mark.parametrize(
    "palette",
    [
        [(255, 220, 180), (255, 255, 200), (200, 230, 200), (200, 210, 240)],
        [(200, 170, 120), (237, 220, 170), (150, 140, 130), (170, 190, 150)],
    ],
    ids=["pastel", "earth"],
)
def test_narrow_channels_in_muted_colours_are_kept(tmp_path, palette, width):
    picture, truth = with_channels(palette, width)
    picture.save(tmp_path / "a.png")
    with pytest.warns(gr.InputWarning, match="snapped"):
        image = gr.read_raster(tmp_path / "a.png")
    assert len(image.categories) == 4
    shown = colours_of(image)[image.values.astype(int) - 1]
    assert np.mean(np.abs(shown - np.array(palette)[truth]).max(axis=-1) < 12) > 0.95


@pytest.mark.parametrize("name", ["a.gif", "a.png"])
def test_the_palette_of_a_smoothed_picture_is_no_measurement(tmp_path, name):
    picture, _ = with_channels([(120, 90, 60), (222, 205, 160), (90, 140, 90), (60, 90, 200)], 5)
    picture.quantize(128).save(tmp_path / name)
    with pytest.warns(gr.InputWarning, match="snapped"):
        image = gr.read_raster(tmp_path / name)
    assert sorted(name for _, _, name in image.legend.entries) == ["beige", "blue", "brown", "green"]
    photograph = 128 + 35 * np.dstack([field(seed, 128, 4) for seed in range(3)])
    Image.fromarray(photograph.clip(0, 255).astype(np.uint8)).quantize(128).save(tmp_path / name)
    with pytest.warns(gr.InputWarning, match="numbers in its palette"):
        assert not gr.read_raster(tmp_path / name).categorical


def test_one_colour_on_a_transparent_ground_is_told(tmp_path):
    path = saved(tmp_path / "a.png", np.dstack([np.zeros((128, 128, 3)), 255 * (drawing() == 0)]))
    with pytest.warns(gr.InputWarning, match="transparent cells as no data"):
        assert_array_equal(np.isnan(gr.read_raster(path).values), drawing() != 0)
