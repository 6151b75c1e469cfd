"""MODFLOW 6 models as a user makes them in FloPy, with heads of 1 and 0 in their first and last columns."""

import numpy as np


def own_model(folder, shape=(2, 3, 4), cell=20.0, planes=(8, 4, 0), *, vertices=False, names=("aquifer",), **given):
    """Further options are by package: npf, dis, tdis. With `external`, the arrays get files of their own.

    With `rim`, the first and the last column are that narrow, so that the heads hold on the faces.
    """
    import flopy

    mf6, (layers, rows, columns) = flopy.mf6, shape
    simulation = mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    mf6.ModflowTdis(simulation, **{"time_units": "days", **given.get("tdis", {})})
    mf6.ModflowIms(simulation, outer_dvclose=1e-7, inner_dvclose=1e-9, rcloserecord=1e-8, inner_maximum=1000)
    widths = np.r_[given.get("rim", cell), np.full(columns - 2, cell), given.get("rim", cell)]
    for name in names:
        model = mf6.ModflowGwf(simulation, modelname=name, save_flows=True)
        common = {"nlay": layers, "top": planes[0], "botm": list(planes[1:]), "length_units": "meters"}
        common.update(given.get("dis", {}))
        if vertices:
            mf6.ModflowGwfdisv(model, **common, **_boxes(rows, widths, cell))
        else:
            mf6.ModflowGwfdis(model, nrow=rows, ncol=columns, delr=widths, delc=cell, **common)
        mf6.ModflowGwfic(model, strt=0.5)
        mf6.ModflowGwfnpf(model, **{"k": 7.0, **given.get("npf", {})})
        fixed = [
            ((layer, row * columns + column) if vertices else (layer, row, column), head)
            for layer, row in np.ndindex(layers, rows)
            for column, head in ((0, 1.0), (columns - 1, 0.0))
        ]
        mf6.ModflowGwfchd(model, stress_period_data=fixed)
        saved = [("HEAD", "ALL"), ("BUDGET", "ALL")]
        mf6.ModflowGwfoc(model, head_filerecord=f"{name}.hds", budget_filerecord=f"{name}.cbc", saverecord=saved)
    if given.get("external"):
        simulation.set_all_data_external(external_data_folder="arrays")
    simulation.write_simulation(silent=True)
    return folder


def _boxes(rows, widths, cell):
    columns, edges = len(widths), np.r_[0, np.cumsum(widths)]
    corners = np.arange((rows + 1) * (columns + 1)).reshape(rows + 1, -1)
    places = [(int(corners[i, j]), edges[j], (rows - i) * cell) for i, j in np.ndindex(corners.shape)]
    cells = [
        (
            i * columns + j,
            edges[j : j + 2].mean(),
            (rows - i - 0.5) * cell,
            4,
            *corners[[i, i, i + 1, i + 1], [j, j + 1, j + 1, j]].tolist(),
        )
        for i, j in np.ndindex(rows, columns)
    ]
    return {"ncpl": len(cells), "nvert": len(places), "vertices": places, "cell2d": cells}


def conductivities(folder, name="aquifer"):
    """K, K22 and K33 as MODFLOW takes them."""
    import flopy

    npf = flopy.mf6.MFSimulation.load(sim_ws=folder, verbosity_level=0).get_model(name).npf
    k = npf.k.array
    return [k] + [
        own.array * (k if ratio.get_data() else 1) if own.has_data() else k
        for own, ratio in ((npf.k22, npf.k22overk), (npf.k33, npf.k33overk))
    ]
