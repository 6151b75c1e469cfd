"""LoopStructural as a peer: python loop_peer.py given.npz found.npz

It does not import GeoRealize, because LoopStructural needs a newer numpy than QGIS's.
"""

import logging
import sys
import time

import numpy as np
import pandas as pd
from LoopStructural import GeologicalModel


def units_at(contacts, levels, box, targets, elements):
    """One scalar field through all contacts (x, y, z, surface), as its manual does for a conformable stack."""
    table = pd.DataFrame(contacts[:, :3], columns=list("XYZ"))
    table["val"], table["feature_name"] = levels[contacts[:, 3].astype(int)], "stack"
    upright = pd.DataFrame(
        [[*contacts[:, :3].mean(axis=0), 0, 0, 1, "stack"]], columns=[*"XYZ", "nx", "ny", "nz", "feature_name"]
    )
    model = GeologicalModel(*box)
    model.data = pd.concat([table, upright], ignore_index=True)
    feature = model.create_and_add_foliation("stack", interpolatortype="FDI", nelements=int(elements))
    model.update(progressbar=False)
    return (model.evaluate_feature_value(feature.name, targets)[:, None] < levels).sum(axis=1)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    given, began = np.load(sys.argv[1]), time.process_time()
    cases = range(len(given.files) // 5)
    names = "contacts", "levels", "box", "targets", "elements"
    found = [units_at(*(given[f"{name}{case}"] for name in names)) for case in cases]
    np.savez(sys.argv[2], *found, seconds=time.process_time() - began)
