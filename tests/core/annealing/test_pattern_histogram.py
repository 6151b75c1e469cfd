import json
from dataclasses import fields, replace

import numpy as np
import pytest

import georealize as gr
from georealize.core.methods.annealing import counting
from georealize.core.methods.annealing.templates import node_positions, template_mask, template_parts
from georealize.core.runs.storage.record import describe
from support.data import ROOT
from support.patterns import brute_force, by_index, stripes

CROSS = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
FIXTURE = ROOT / "tests" / "fixtures" / "pattern_histogram_1.json"


def noise(shape, codes, gaps=0.0):
    generator = np.random.default_rng(1)
    values = generator.choice(np.array(codes, float), shape)
    return gr.Raster(np.where(generator.random(shape) < gaps, np.nan, values), categorical=True)


@pytest.mark.parametrize(
    ("image", "template", "mask"),
    [
        (noise((14, 17), [0, 255]), (3, 2), np.ones((2, 3))),
        (noise((14, 17), [-1, 2, 14.2], gaps=0.1), CROSS, CROSS),
        (noise((14, 17), [0, 1, 2]), "1001/0100", [[1, 0, 0, 1], [0, 1, 0, 0]]),
        (noise((6, 7, 8), [1, 2], gaps=0.03), "2x3x2", np.ones((2, 3, 2))),
        (noise((6, 7, 8), [1, 2]), "10/00|01/11", [[[1, 0], [0, 0]], [[0, 1], [1, 1]]]),
        (noise((3, 7, 8), [1, 2]), (2, 2), np.ones((2, 2))),
        (noise((14, 15), range(5)), (6, 6), np.ones((6, 6))),  # the index passes 64 bits
    ],
)
def test_counts_and_indices_equal_brute_force(image, template, mask, monkeypatch):
    monkeypatch.setattr(counting, "_BATCH", 50)
    histogram = gr.PatternHistogram.from_raster(image, template, levels=2)
    for spacing, level in zip((1, 2), histogram.levels):
        assert by_index(level) == pytest.approx(brute_force(image.values, mask, spacing))
        assert level.indices == sorted(level.indices)
    assert histogram.frequency(histogram.indices[-1]) == histogram.frequencies[-1]


def test_an_index_decodes_to_its_pattern():
    values = np.random.default_rng(0).choice([0.0, 3, 4, 7, 9], (6, 6))
    histogram = gr.PatternHistogram.from_raster(gr.Raster(values, categorical=True), (6, 6))
    assert histogram.indices[0] > 2**64
    assert np.array_equal(histogram.pattern(histogram.indices[0]), values)
    assert histogram.frequency(1) == 0
    with pytest.raises(gr.InputError, match="from 1 to 5"):
        histogram.pattern(0)


def test_proportions_are_recovered_from_the_patterns(section):
    recovered = gr.PatternHistogram.from_raster(section, (2, 2)).proportions
    weights = np.outer(*(np.convolve(np.ones(size - 1), [1, 1]) for size in section.values.shape))
    assert recovered == pytest.approx({code: np.average(section.values == code, weights=weights) for code in range(5)})


def test_several_images_are_counted_together():
    images = [gr.Raster(np.full(shape, code), categorical=True) for code, shape in ((0, (2, 2)), (1, (2, 4)))]
    assert by_index(gr.PatternHistogram.from_raster(images, (2, 2))) == {1: 0.25, 16: 0.75}


def test_automatic_levels_follow_the_thickness_of_the_bodies(channels):
    images = noise((99, 99), [0, 1, 2]), stripes(), channels
    assert [len(gr.PatternHistogram.from_raster(image).levels) for image in images] == [1, 2, 4]


def test_the_parts_of_a_template():
    parts = template_parts(node_positions(template_mask("4x4")))
    assert [part.shape for part in parts] == [(1, 16), (4, 9), (9, 4), (4, 4), (4, 4)]


@pytest.mark.parametrize(
    "template", [3, (1, 1), (0, 3), (2.5, 3), (3, 3, 3, 3), (1e9, 1e9), [[0, 2], [1, 1]], [[0, 0]], "3x", "11/1", ""]
)
def test_bad_templates(template, channels):
    with pytest.raises(gr.InputError, match="The template"):
        gr.PatternHistogram.from_raster(channels, template)


def test_bad_images(channels, braided):
    for image, options, message in [
        (braided, {}, "is continuous"),
        ({"a": channels, "b": channels}, {}, "2 variables"),
        (channels.values, {}, "must be a Raster"),
        (channels, {"template": (3, 3, 3)}, "smaller template"),
        (noise((12, 12), [0, 1]), {"levels": 4}, "at most 3 grid levels"),
        (gr.Raster([[0, np.nan, 1]], categorical=True), {"template": (2, 1)}, "no place with data"),
    ]:
        with pytest.raises(gr.InputError, match=message):
            gr.PatternHistogram.from_raster(image, **options)


def test_saving_and_rebuilding_keep_every_bit(section, tmp_path):
    histogram = gr.PatternHistogram.from_raster(section, CROSS, 2).scaled(dict.fromkeys(range(5), 0.2))
    histogram.save(tmp_path / "h.json")
    rebuilt = gr.PatternHistogram(**{item.name: getattr(histogram, item.name) for item in fields(histogram)})
    for copy in (gr.PatternHistogram.load(tmp_path / "h.json"), rebuilt):
        assert describe(copy) == describe(histogram)
        assert (copy.variable, copy.cell) == (histogram.variable, (0.05, 0.05))
    with pytest.raises(gr.InputError, match="same template"):
        replace(histogram, coarser=(gr.PatternHistogram.from_raster(section),))


def test_a_file_of_format_1_is_read():
    histogram = gr.PatternHistogram.load(FIXTURE)
    assert by_index(histogram) == {1: 0.5, 4: 0.125, 13: 0.125, 16: 0.25}
    assert histogram.scaled({"sand": 0.5}).proportions == pytest.approx({0: 0.5, 3: 0.5})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Update GeoRealize"),
        ({"kind": "run"}, "something else"),
        ({"levels": []}, "cannot be read"),
        ({"template": "111"}, "do not fit"),
        ({"categories": [0]}, "from 0 to 0"),
        ({"cell": "big"}, "cell size"),
        ({"levels": [{"placements": 1, "frequencies": {"0000": -1}}]}, "not negative"),
        ({"levels": [{"placements": 1, "frequencies": {"00?0": 1}}]}, "whole numbers"),
    ],
)
def test_damaged_files(change, message, tmp_path):
    (tmp_path / "h.json").write_text(json.dumps({**json.loads(FIXTURE.read_text()), **change}))
    with pytest.raises(gr.InputError, match=f"'h.json'.*{message}"):
        gr.PatternHistogram.load(tmp_path / "h.json")
