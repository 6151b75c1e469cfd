"""Grid files and pictures that are damaged, huge for their size or turned, and long reads and writes."""

import gzip
import itertools
import struct
import threading
import time
import tracemalloc
import warnings
import zlib

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from osgeo import gdal
from PIL import Image, ImageOps
from qgis.core import QgsRasterLayer

import georealize as gr
from georealize.core.formats.grids import limits

GRID = gr.Grid(24, 16, cell=10, origin=(500_000, 5_000_000), crs=32632)
VALUES = np.random.default_rng(0).integers(1, 250, GRID.shape).astype(float)
DRIVERS = {"png": "PNG", "jpg": "JPEG", "bmp": "BMP", "gif": "GIF", "img": "ENVI", "bil": "EHdr", "grd": "GSAG"}


def written(folder, suffix):
    path = folder / f"grid.{suffix}"
    if suffix == "npy":
        np.save(path, VALUES)
    elif suffix in DRIVERS:
        gdal.Translate(str(path), str(written(folder, "tif")), format=DRIVERS[suffix], outputType=1)
    else:
        gr.write_raster(gr.Raster(VALUES, GRID), path)
    return path


def outcome(source):
    """The values, or None if they are refused. Any other exception fails the test."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            found = gr.read_raster(source, bands="variables", nodata=[])
        except gr.InputError:
            return None
    return np.array([raster.values for raster in found.values()])


@pytest.mark.parametrize("suffix", ["tif", "nc", "asc", "gslib", "vtk", "npy", *DRIVERS])
def test_a_damaged_file_is_refused_or_read_and_a_short_one_is_never_filled_in(tmp_path, qgis_app, suffix):
    path, random = written(tmp_path, suffix), np.random.default_rng(1)
    content, whole = path.read_bytes(), outcome(path)
    assert whole.shape == (1, *GRID.shape)
    for length in np.linspace(0, len(content) - 12, 12, dtype=int):
        path.write_bytes(content[:length])
        for found in (outcome(path), outcome(QgsRasterLayer(str(path)))):
            assert found is None or np.array_equal(found, whole), length
    for _ in range(25):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[random.integers(0, min(len(content), random.choice([100, 600, 10**6])), 2)] = random.integers(0, 256, 2)
        path.write_bytes(damaged.tobytes())
        outcome(path)


@pytest.mark.parametrize(("body", "words"), [("1 2\n3 n/a", "'n/a' is not a number"), ("1 2 3\n4 5 6", "more values")])
def test_an_ascii_grid_holds_its_numbers_and_no_more(tmp_path, qgis_app, body, words):
    (path := tmp_path / "a.asc").write_text(f"ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n{body}\n")
    for source in (path, QgsRasterLayer(str(path))):
        with pytest.raises(gr.InputError, match=words):
            gr.read_raster(source)


def test_a_small_file_does_not_take_gigabytes(tmp_path, qgis_app):
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    side = 10_000
    head, rows = struct.pack(">2I5B", side, side, 1, 0, 0, 0, 0), zlib.compress(bytes(side * (side // 8 + 1)))
    (tmp_path / "a.png").write_bytes(
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", head) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")
    )
    gdal.GetDriverByName("GTiff").Create(str(tmp_path / "a.tif"), side, side, options=["SPARSE_OK=YES", "TILED=YES"])
    gdal.GetDriverByName("VRT").Create(str(tmp_path / "a.vrt"), side, side)
    gdal.GetDriverByName("netCDF").Create(
        str(tmp_path / "a.nc"), side, side, options=["FORMAT=NC4", "COMPRESS=DEFLATE"]
    )
    (tmp_path / "a.gslib.gz").write_bytes(gzip.compress(b"10000 10000 1\n1\nk\n" + b"0\n" * 10**6))
    tracemalloc.start()
    try:
        for path in tmp_path.glob("a.*"):
            for source in (path, *[QgsRasterLayer(str(path))] * (path.suffix != ".gz")):
                with pytest.raises(gr.InputError, match=r"in a file of only|there are"):
                    gr.read_raster(source)
        assert tracemalloc.get_traced_memory()[1] < 1e8
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
def test_a_picture_lies_as_a_viewer_shows_it(tmp_path, qgis_app, suffix):
    stored = Image.fromarray(np.kron(np.uint8([[0, 50, 100], [150, 200, 250]]), np.ones((16, 16), np.uint8)))
    for turn in range(1, 9):
        notes, path = stored.getexif(), tmp_path / f"{turn}.{suffix}"
        notes[0x0112] = turn
        stored.save(path, exif=notes, quality=100, lossless=True) if suffix != "tif" else stored.save(path, exif=notes)
        shown = np.array(ImageOps.exif_transpose(stored))
        for source in (path, QgsRasterLayer(str(path))):
            assert_array_equal(outcome(source)[0], shown)
    path.with_suffix(".wld").write_text("2\n0\n0\n-2\n100\n100\n")
    if suffix != "webp":
        assert_array_equal(outcome(path)[0], stored)


@pytest.mark.parametrize("suffix", ["tif", "nc", "asc", "gslib", "vtk"])
def test_a_write_that_is_stopped_keeps_the_older_file(tmp_path, monkeypatch, suffix):
    def stop(fraction):
        if next(calls):
            raise KeyboardInterrupt

    path, calls, returned = written(tmp_path, suffix), itertools.count(), threading.Event()
    before = {item: item.read_bytes() for item in tmp_path.iterdir()}
    monkeypatch.setattr("os.fsync", lambda file: returned.wait(10))
    with pytest.raises(KeyboardInterrupt):
        gr.write_raster(gr.Raster(-VALUES, gr.Grid(24, 16, crs=4326)), path, progress=stop)
    returned.set()
    deadline = time.monotonic() + 10
    while set(tmp_path.iterdir()) != set(before) and time.monotonic() < deadline:
        time.sleep(0.01)
    assert {item: item.read_bytes() for item in tmp_path.iterdir()} == before


def test_what_gdal_noted_of_an_older_file_goes_with_it(tmp_path):
    gdal.Open(str(written(tmp_path, "tif"))).BuildOverviews("NEAREST", [2])
    assert (tmp_path / "grid.tif.ovr").exists()
    assert [written(tmp_path, "tif")] == list(tmp_path.iterdir())


def test_finding_the_facies_of_a_picture_counts_towards_its_memory(tmp_path, monkeypatch):
    Image.new("RGB", (300, 300), "red").save(tmp_path / "a.png")
    monkeypatch.setattr(limits, "_SMALL_FILE_MAY_TAKE", 8e6)
    assert len(gr.read_raster(tmp_path / "a.png", bands="variables")) == 3
    with pytest.raises(gr.InputError, match="Picture 'a' claims 300 × 300"):
        gr.read_raster(tmp_path / "a.png")


@pytest.mark.parametrize("suffix", ["tif", "nc", "gslib"])
def test_reading_and_writing_tell_their_progress(tmp_path, qgis_app, suffix):
    seen, path = [], tmp_path / f"a.{suffix}"
    gr.write_raster(gr.Raster(VALUES, GRID), path, progress=seen.append)
    for source in (path, *[QgsRasterLayer(str(path))] * (suffix != "gslib")):
        assert seen.pop() == 1
        assert_array_equal(gr.read_raster(source, progress=seen.append).values, VALUES)
    with pytest.raises(ZeroDivisionError):
        gr.read_raster(path, progress=lambda fraction: 1 / 0)
    path.unlink()
    with pytest.raises(ZeroDivisionError):
        gr.write_raster(gr.Raster(VALUES, GRID), path, progress=lambda fraction: 1 / 0)
    assert not path.exists()


def test_a_long_line_of_vtk_is_read_in_pieces(tmp_path):
    values = np.arange(90_000.0).reshape(300, 300)
    head = "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 300 300 1\nPOINT_DATA 90000\n"
    head += "SCALARS k float\nLOOKUP_TABLE default\n"
    (tmp_path / "a.vtk").write_text(head + " ".join(map(str, values.ravel().tolist())))
    assert_array_equal(gr.read_raster(tmp_path / "a.vtk").values, values[::-1])
    (tmp_path / "a.vtk.gz").write_bytes(gzip.compress(head.encode() + b" " * 20_000_000, 1))
    with pytest.raises(gr.InputError, match="mostly blank"):
        gr.read_raster(tmp_path / "a.vtk.gz")


def test_millions_of_bands_of_one_cell_count_too(tmp_path):
    with gzip.open(tmp_path / "a.npy.gz", "wb") as file:
        np.save(file, np.zeros((3_000_000, 1, 1), np.uint8))
    with pytest.raises(gr.InputError, match=r"in a file of only|there are"):
        gr.read_raster(tmp_path / "a.npy.gz")
