"""The peers of bench_samples, as a script: the name of one as its argument, and that one's arguments as JSON.

It does not import GeoRealize, because boitata needs a newer numpy than QGIS's.
"""

import json
import sys
import time

import numpy as np


def boitata(places, values, cells, lines, realizations):
    import boitata as bt

    model = bt.Variogram([("spherical", 0.8, 40.0)], nugget=0.2)
    grid, search, began = bt.BlockModel((0.5, 0.5), (1, 1), cells), bt.Search(1e4, max_samples=32), time.process_time()
    method = bt.TurningBands(model, bands=lines, search=search).fit(np.array(places), np.array(values))
    drawn = method.simulate(grid, n=realizations, seed=1, keep=True).realizations
    spent = time.process_time() - began
    assert drawn.size == realizations * np.prod(cells)
    assert 0.5 < drawn.std() / np.std(values) < 1.5
    return spent


def gstlearn(places, values, cells, lines, realizations, structure, nugget):
    import gstlearn as gl

    gl.defineDefaultSpace(gl.ESpaceType.RN, 2)
    model = gl.Model.createFromParam(gl.ECov.SPHERICAL, range=40, sills=np.array(structure))
    model.addCovFromParam(gl.ECov.NUGGET, sills=np.array(nugget))
    grid, data = gl.DbGrid.create(nx=list(cells), x0=[1.0, 1.0]), gl.Db()
    for name, column in zip("xyabc", [*np.transpose(places), *values]):
        data[name] = np.array(column)
    data.setLocators(["x", "y"], gl.ELoc.X)
    data.setLocators(["a", "b", "c"], gl.ELoc.Z)
    columns, began = grid.getNColumn(), time.process_time()
    gl.simtub(data, grid, model, gl.NeighUnique.create(), nbsimu=realizations, nbtuba=lines)
    spent = time.process_time() - began
    assert grid.getNColumn() == columns + 3 * realizations
    assert np.corrcoef(*(grid.getColumnByColIdx(columns + k * realizations) for k in (0, 1)))[0, 1] < -0.4
    return spent


if __name__ == "__main__":
    print(globals()[sys.argv[1]](*json.load(sys.stdin)))
