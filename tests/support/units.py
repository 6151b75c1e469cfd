"""Logs of stratigraphic units: made-up ones, and those of three public sites."""

import csv
import os
import subprocess
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import georealize as gr
from georealize.core.progress import Task
from georealize.core.runs.execution.simulator import Simulator
from georealize.core.runs.job import Job
from support.data import ROOT, data_file

TEAPOT = ["SSXS", "SSXbase", "SHNNu", "SHNNl", "SHNNbs", "NBRRws", "NBRRsg", "CRLL", "F1WC", "F1WCbase", "B1", "F2WC"]
TEAPOT += ["F2WCbase", "F3WC"]


def quietly(work, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gr.InputWarning)
        return work(*arguments, **keywords)


def logs(holes, **keywords):
    """By name, (x, y, collar) and then (unit, depth of its bottom) from the top down. A unit of None is a gap."""
    rows = [
        (name, *collar, top, bottom, unit)
        for name, (collar, *runs) in holes.items()
        for top, (unit, bottom) in zip([0, *(depth for _, depth in runs)], runs)
        if unit is not None and bottom > top
    ]
    table = dict(zip(("hole", "x", "y", "surface", "top", "bottom", "unit"), map(list, zip(*rows))))
    return quietly(gr.read_boreholes, table, "unit", **keywords)


def drilled(places, planes, units, depths, **keywords):
    """Vertical holes through a top and bases (surface, place) that do not cross."""
    ends = np.minimum(planes[0] - np.vstack([planes[1:], np.full(len(places), -np.inf)]), depths)
    holes = {f"h{n}": [(*places[n], planes[0, n]), *zip(units, ends[:, n])] for n in range(len(places))}
    return logs(holes, **keywords)


def site(name):
    if name != "teapot":
        crs = {"kaitak": 2326, "wigan": 27700}[name]
        return quietly(gr.read_boreholes, data_file(f"units/{name}.csv"), "unit", crs=crs)
    return logs(teapot_logs(), crs=32056)


def teapot_logs():
    """A unit lies between two markers that follow each other. Where one of them was not picked, there is a gap."""
    with data_file("units/teapot_wells.csv").open() as file:
        ground = {row["hole"]: float(row["ground"] or "nan") for row in csv.DictReader(file)}
    picks = {}
    with data_file("units/teapot_tops.csv").open() as file:
        for row in csv.DictReader(file):
            if row["marker"] in TEAPOT and ground.get(row["hole"], 0) > float(row["z"]):
                collar = row["hole"], float(row["x"]), float(row["y"]), ground[row["hole"]]
                picks.setdefault(collar, {})[TEAPOT.index(row["marker"]) + 1] = collar[3] - float(row["z"])
    names, holes = ["cover", *TEAPOT], {}
    for (name, *collar), depths in picks.items():
        runs, last, above = [], 0, 0.0
        for unit, depth in sorted(depths.items()):
            if depth > above + 4:  # a foot on either side of a lone pick keeps its contact
                between = [(None, depth - 1)] * (unit != last + 1)
                runs += [*between, (names[unit - 1], depth), (names[unit], depth + 1)]
                last, above = unit, depth
        holes[name] = [collar, *runs]
    return {name: hole for name, hole in holes.items() if len(hole) > 1}


def contacts(holes, units):
    """Rows of hole, x, y, z and the position of the upper unit, wherever two touching intervals keep to the order."""
    rank = {code: units.index(holes.variable.label(code)) for code in holes.variable.categories}
    ranks, ends = np.array([rank.get(value, np.nan) for value in holes.values]), holes.coordinates + holes.spans / 2
    touching = np.linalg.norm(holes.coordinates[1:] - holes.spans[1:] / 2 - ends[:-1], axis=1) < 1e-3
    rows = np.flatnonzero(touching & (np.diff(holes.hole_numbers) == 0) & (np.diff(ranks) > 0))
    return np.column_stack([holes.hole_numbers[rows], ends[rows], ranks[rows]])


def planes_at(method, grid, places, realizations):
    """(realization, surface, place). Only the columns of the places and of the holes are drawn."""
    plan, wanted = grid.plan(), np.zeros(grid.nx * grid.ny, bool)
    wanted[plan.column_of(np.vstack([places[:, :2], method.holes.coordinates[:, :2]]))] = True
    grid = replace(grid, mask=wanted.reshape(plan.shape))
    sampler, rng = Simulator(Job(method, grid, seed=1), Task()).sampler, np.random.default_rng(1)
    sites = sampler.site_of[plan.column_of(places)]
    assert (sites >= 0).all()
    return np.array([sampler.planes(rng, Task())[:, sites] for _ in range(realizations)])


def within_deciles(draws, truth):
    """The k-th of n draws has k / (n + 1) below it on average."""
    low, high = np.sort(draws, axis=0)[[round(0.1 * (len(draws) + 1)) - 1, round(0.9 * (len(draws) + 1)) - 1]]
    return (low - 1e-6 <= truth) & (truth <= high + 1e-6)


def loop_units(cases, folder):
    """LoopStructural's units and its CPU seconds. A case is contacts (x, y, z, surface), targets and elements."""
    python = Path(os.environ.get("GEOREALIZE_LOOP", ROOT / ".venv/loop/bin/python"))
    if not python.exists():
        pytest.skip(f"LoopStructural is not installed at {python}; make bench does that")
    given = {}
    for number, (picks, targets, elements) in enumerate(cases):
        # The value of a surface is its usual height, with the shape that all share taken out.
        holes, surfaces = np.unique(picks[:, :2], axis=0, return_inverse=True)[1].ravel(), picks[:, 3].astype(int)
        levels, shifts = np.zeros(surfaces.max() + 1), np.zeros(holes.max() + 1)
        for _ in range(50):
            levels = np.bincount(surfaces, picks[:, 2] - shifts[holes]) / np.maximum(np.bincount(surfaces), 1)
            shifts = np.bincount(holes, picks[:, 2] - levels[surfaces]) / np.bincount(holes)
        levels = np.minimum.accumulate(np.where(np.bincount(surfaces) > 0, levels, np.inf))
        every = np.vstack([picks[:, :3], targets])
        box = np.array([every.min(axis=0), every.max(axis=0)]) + np.outer((-0.02, 0.02), np.ptp(every, axis=0))
        own = {"contacts": picks, "levels": levels, "box": box, "targets": targets, "elements": elements}
        given.update({f"{name}{number}": value for name, value in own.items()})
    np.savez(folder / "given.npz", **given)
    script = Path(__file__).with_name("loop_peer.py")
    subprocess.run([python, "-I", script, folder / "given.npz", folder / "found.npz"], check=True)
    with np.load(folder / "found.npz") as found:
        return [found[f"arr_{number}"] for number in range(len(cases))], float(found["seconds"])
