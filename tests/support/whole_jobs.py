"""The whole jobs of bench_whole_jobs in the peers, as a script: a job, its input file, an output folder and a count.

It does not import GeoRealize, because boitata needs a newer numpy than QGIS's. It prints the seconds.
"""

import sys
import time

import numpy as np

CELLS, LINES = (260, 300), 1000


def boitata_walker(bt, path, realizations):
    table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1, 3))
    model, search = bt.Variogram([("spherical", 0.8, 40.0)], nugget=0.2), bt.Search(1e4, max_samples=32)
    method = bt.TurningBands(model, bands=LINES, search=search).fit(table[:, :2], table[:, 2])
    summary = method.simulate(bt.BlockModel((0.5, 0.5), (1, 1), CELLS), n=realizations, seed=1)
    return summary.mean, summary.std


def gstlearn_walker(gl, path, realizations):
    from scipy.stats import norm, rankdata

    x, y, values = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1, 3)).T.copy()
    scores = norm.ppf((rankdata(values, "ordinal") - 0.5) / len(values))
    gl.defineDefaultSpace(gl.ESpaceType.RN, 2)
    model = gl.Model.createFromParam(gl.ECov.SPHERICAL, range=40, sill=0.8)
    model.addCovFromParam(gl.ECov.NUGGET, sill=0.2)
    grid, data = gl.DbGrid.create(nx=list(CELLS), x0=[1.0, 1.0]), gl.Db()
    data["x"], data["y"], data["v"] = x, y, scores
    data.setLocators(["x", "y"], gl.ELoc.X)
    data.setLocator("v", gl.ELoc.Z)
    first = grid.getNColumn()
    gl.simtub(data, grid, model, gl.NeighUnique.create(), nbsimu=realizations, nbtuba=LINES)
    drawn = [grid.getColumnByColIdx(first + number) for number in range(realizations)]
    fields = np.interp(drawn, np.sort(scores), np.sort(values))
    return fields.mean(axis=0), fields.std(axis=0)


def boitata_strebelle(bt, path, realizations):
    grid = (0, 0), (1, 1), (250, 250)
    image = bt.BlockModel(*grid, attributes={"facies": np.loadtxt(path, skiprows=3)})
    summary = bt.SNESIM(image, "facies").simulate(bt.BlockModel(*grid), n=realizations, seed=1)
    return np.asarray(summary.probabilities)[:, 1], summary.entropy


if __name__ == "__main__":
    job, path, folder, realizations = sys.argv[1:]
    peer, began = __import__(job.split("_")[0]), time.perf_counter()
    np.save(f"{folder}/summaries.npy", np.array(globals()[job](peer, path, int(realizations))))
    print(time.perf_counter() - began)
