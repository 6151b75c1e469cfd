"""Runs that are cancelled, killed, starved of disk or memory, or started twice: each for real."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import georealize as gr
from georealize.__main__ import main
from georealize.core.gdal import backend
from georealize.core.runs.storage.run_file import write_run_file
from support.open_files import as_on_windows
from support.runs import ONE_THREAD, bits, command, contents, finished, quick_job, simulate, stack, wait_until

LONG = quick_job(realizations=150)
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return simulate(LONG, output=tmp_path_factory.mktemp("unbroken"))


def assert_whole_then_resumes(folder, unbroken):
    """Down to the bytes of the summaries and of run.json."""
    with pytest.warns(gr.InputWarning, match="of its 150 realizations"):
        part = gr.open_ensemble(folder)
    assert bits(part) == [unbroken[index].values.tobytes() for index in part.indices]
    stamps = {path: path.stat().st_ino for path in folder.glob("realization_*")}
    assert main(["run", str(folder), "--quiet"]) == 0
    assert {path: path.stat().st_ino for path in stamps} == stamps
    # A process without QGIS has another GDAL, which may pack the same values into other bytes.
    earlier = {path.name: b"compared above" for path in stamps}
    assert contents(folder) | earlier == contents(unbroken.folder) | earlier


def test_cancel(tmp_path, unbroken):
    def progress(fraction):
        if finished(tmp_path):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(LONG, output=tmp_path, progress=progress, threads=1)
    assert_whole_then_resumes(tmp_path, unbroken)


@linux
@pytest.mark.parametrize(("number", "code"), [(9, -9), (signal.SIGTERM, 143)])
def test_a_signal_and_a_second_process(number, code, tmp_path, unbroken):
    write_run_file(tmp_path / "run.georun", LONG)
    with command("run", tmp_path / "run.georun") as process:
        try:
            wait_until(lambda: finished(tmp_path / "run") > 2)
            process.send_signal(signal.SIGSTOP)
            with pytest.raises(gr.InputError, match="in use by another run"):
                simulate(LONG, output=tmp_path / "run")
        finally:
            process.send_signal(number)
            process.send_signal(signal.SIGCONT)
        log = process.communicate()[1]
    assert process.returncode == code
    assert "Needs about" in log
    assert ("the same command resumes" in log) == (code > 0)
    (tmp_path / "run" / ".realization_00099.tif.0123abcd.partial").write_bytes(b"half")
    assert_whole_then_resumes(tmp_path / "run", unbroken)


FULL_DISK = """
import contextlib, pathlib, shutil, sys, threading, time
from georealize.__main__ import main
disk = pathlib.Path("disk")
print(main(["run", "run.georun", "-o", "disk/run", "-n", "9000"]), (disk / "run").exists())
def fill():
    while not (disk / "run" / "realization_00003.tif").exists():
        time.sleep(0.002)
    with contextlib.suppress(OSError):
        (disk / "film").write_bytes(bytes(5_000_000))
threading.Thread(target=fill, daemon=True).start()
print(main(["run", "run.georun", "-o", "disk/run"]))
shutil.copytree(disk / "run", "run")
"""


def test_a_full_disk(tmp_path, unbroken):
    (tmp_path / "disk").mkdir()
    # A disk of 2 MB, which only this process sees.
    private = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=2m none disk && exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"], cwd=tmp_path).returncode:
        pytest.skip("needs unshare, to mount a small disk")
    write_run_file(tmp_path / "run.georun", LONG)
    words = [*private, sys.executable, "-c", FULL_DISK]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, env=ONE_THREAD)
    assert done.stdout.split() == ["2", "False", "1"], done.stderr
    assert "9,000 realizations will take at least" in done.stderr
    assert "No space left on device. Finished realizations are kept" in done.stderr
    assert_whole_then_resumes(tmp_path / "run", unbroken)


@linux
def test_a_grid_too_large_for_a_memory_cap_is_refused(tmp_path):
    write_run_file(tmp_path / "run.georun", quick_job(grid=gr.Grid(10_000, 5_000), points=None))
    with command("run", tmp_path / "run.georun", prefix=["sh", "-c", 'ulimit -v 1500000; exec "$@"', "sh"]) as process:
        log = process.communicate(timeout=60)[1]
    assert process.returncode == 2
    assert "The run needs about" in log
    assert not (tmp_path / "run").exists()


def test_limits_are_refused_before_any_work():
    began, many = time.process_time(), np.ones(1_000_001, int)
    with pytest.raises(gr.InputError, match=r"99,999 realizations without an output folder needs about 3\.2 TB"):
        simulate(LONG, grid=gr.Grid(2000, 2000), realizations=99_999)
    with pytest.raises(gr.InputError, match="1,000,001 blocks are more than the limit"):
        simulate(LONG, blocks=gr.Blocks(LONG.grid.shape, *[many] * 6))
    assert time.process_time() - began < 2


def test_extending_keeps_the_drawn_seed_and_renews_the_summaries(tmp_path):
    short = simulate(LONG, realizations=2, seed=None, output=tmp_path)
    longer = simulate(LONG, realizations=5, seed=None, output=tmp_path)
    assert bits(longer) == bits(simulate(LONG, realizations=5, seed=short.seed))
    assert np.allclose(gr.read_raster(tmp_path / "mean.tif").values, stack(longer).mean(axis=0))
    with pytest.warns(gr.InputWarning, match="all of them are kept"):
        assert len(simulate(LONG, realizations=3, seed=None, output=tmp_path)) == 5


@pytest.mark.parametrize(
    ("change", "part"),
    [
        ({"seed": 8}, f"seed ({LONG.seed} there, 8 now)"),
        ({"method": replace(LONG.method, mean=1)}, "mean (0 there, 1 now)"),
        ({"grid": replace(LONG.grid, cell=3)}, "grid cell (2/2 there, 3/3 now)"),
        ({"points": replace(LONG.points, values=[1.5, -0.6])}, "points values"),
        ({"points": None}, "points"),
    ],
)
def test_another_run_is_never_overwritten(change, part, tmp_path):
    job = replace(LONG, realizations=1)
    simulate(job, output=tmp_path)
    before = contents(tmp_path)
    for overwrite in (lambda: simulate(job, **change, output=tmp_path), lambda: simulate(job, **change).save(tmp_path)):
        with pytest.raises(gr.InputError, match=re.escape(f"differs in: {part}. ")):
            overwrite()
    assert contents(tmp_path) == before


def test_a_run_is_extended_while_its_summaries_are_open(tmp_path):
    simulate(LONG, realizations=2, output=tmp_path)
    with ExitStack() as layers, as_on_windows():
        for path in tmp_path.glob("*.tif"):
            layers.enter_context(backend().open_raster(str(path)))
        (tmp_path / "draft").touch()
        with pytest.raises(PermissionError):
            os.replace(tmp_path / "draft", tmp_path / "mean.tif")
        longer = simulate(LONG, realizations=4, output=tmp_path)
    assert np.allclose(gr.read_raster(tmp_path / "mean.tif").values, stack(longer).mean(axis=0))


def test_a_summary_that_cannot_be_written_is_refused_before_the_work(tmp_path, monkeypatch):
    def held_by_another_program(path, mode="r", *more, opener=Path.open, **options):
        if path.name == "std.tif" and "+" in mode:
            raise PermissionError
        return opener(path, mode, *more, **options)

    simulate(LONG, realizations=2, output=tmp_path)
    monkeypatch.setattr(Path, "open", held_by_another_program)
    with pytest.raises(gr.InputError, match=r"std\.tif' is open in another program"):
        simulate(LONG, realizations=4, output=tmp_path)
    assert finished(tmp_path) == 2


def test_variables_in_another_order_are_another_run(tmp_path):
    first, second = (gr.Raster(values) for values in np.random.default_rng(1).random((2, 12, 12)))
    gr.simulate(gr.DirectSampling({"a": first, "b": second}), gr.Grid(5, 5), output=tmp_path)
    with pytest.raises(gr.InputError, match="order of the variables"):
        gr.simulate(gr.DirectSampling({"b": second, "a": first}), gr.Grid(5, 5), realizations=2, output=tmp_path)


@pytest.mark.parametrize("name", ["mean.tif", "run.json", "thesis.partial", "realization_00001.tif"])
def test_the_users_files_are_never_overwritten(name, tmp_path):
    (tmp_path / name).write_text("[1]")
    for output in (tmp_path, tmp_path / name):
        with pytest.raises(gr.InputError, match="Choose a"):
            simulate(LONG, output=output)
    assert contents(tmp_path) == {name: b"[1]"}


def test_runs_at_once_in_one_process(tmp_path, unbroken):
    def attempt(name):
        try:
            return bits(simulate(LONG, realizations=40, output=tmp_path / name))
        except gr.InputError as error:
            return str(error)

    with ThreadPoolExecutor(3) as pool:
        outcomes = list(pool.map(attempt, ["a", "b", "b"]))
    assert outcomes.count(bits(unbroken)[:40]) == 2
    assert any("in use by another run" in outcome for outcome in outcomes[1:])


def test_the_block_report_is_that_of_the_realizations():
    masks = [np.eye(16, 24), np.eye(16, 24), np.tri(16, 24)]  # the first two are at odds
    with pytest.warns(gr.InputWarning, match="ended outside") as caught:
        ensemble = simulate(LONG, blocks=gr.Blocks.from_masks(masks, [0, 0.5, 0], 0.3), realizations=20)
    means = np.array([[values[mask > 0].mean() for mask in masks] for values in stack(ensemble)])
    report = ensemble.block_report()
    inside = (means >= report["lower"]) & (means <= report["upper"])
    assert np.allclose(ensemble.block_means(), means)
    expected = {"achieved": means.mean(0), "minimum": means.min(0), "maximum": means.max(0), "inside": inside.mean(0)}
    assert all(np.allclose(report[name], column) for name, column in expected.items())
    assert f"{(~inside).sum()} of 60 block means" in str(caught[0].message)


def test_the_command_line_checks_and_refuses(tmp_path, capsys):
    write_run_file(tmp_path / "a.georun", LONG)
    assert main(["run", str(tmp_path / "a.georun"), "--check"]) == 0
    assert "150 of 150 realizations to draw" in capsys.readouterr().out
    for words, message in ((["b.georun"], "cannot be opened"), (["a.georun", "-n", "0"], "from 1 to 99,999")):
        assert main(["run", str(tmp_path / words[0]), *words[1:]]) == 2
        assert message in capsys.readouterr().err
    assert list(contents(tmp_path)) == ["a.georun"]
