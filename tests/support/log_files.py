"""Small AGS, GEF and LAS files."""

import warnings

import numpy as np

import georealize as gr


def read(source, *arguments, **options):
    """The boreholes, and all that was said of them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        holes = gr.read_boreholes(source, *arguments, **options)
    return holes, " ".join(str(item.message) for item in caught if item.category is gr.InputWarning)


def known(holes):
    return holes.select(~np.isnan(holes.values) | holes.bounded)


def beds(holes):
    """(hole, top, bottom, facies or value) in elevations, for what is known."""
    holes = known(holes)
    tops, bottoms = (np.round(holes.coordinates[:, 2] + side * holes.spans[:, 2], 4).tolist() for side in (-0.5, 0.5))
    values = map(holes.variable.label, holes.values) if holes.categorical else holes.values.tolist()
    return list(zip(holes.groups.tolist(), tops, bottoms, values))


def toe(holes, name):
    return (holes.coordinates + holes.spans / 2)[holes.groups == name][-1]


def ags4(**groups):
    """Each group is given as lines of headings, units and rows, with commas between the values."""
    lines = []
    for name, rows in groups.items():
        lines.append(f'"GROUP","{name}"')
        for kind, row in zip(["HEADING", "UNIT", *["DATA"] * len(rows)], rows):
            lines.append(",".join(f'"{cell}"' for cell in [kind, *row.split(",")]))
        lines.append("")
    return "\r\n".join(lines)


LOCA = ["LOCA_ID,LOCA_NATE,LOCA_NATN,LOCA_GREF,LOCA_GL,LOCA_FDEP", ",m,m,,m,m"]
LOCA += ["A,400000,300000,OSGB,10,5", "B,400100,300000,OSGB,12,5"]
GEOL = ["LOCA_ID,GEOL_TOP,GEOL_BASE,GEOL_LEG,GEOL_GEOL", ",m,m,,"]
GEOL += ["A,0,2,201,K", "A,2,5,401,Z", "B,0,4,401,Z", "B,4,5,201,K"]
TRUE_BEDS = [("A", 10, 8, "K"), ("A", 8, 5, "Z"), ("B", 12, 8, "Z"), ("B", 8, 7, "K")]


def gef(rows, columns=("m, length, 1", "MPa, qc, 2"), name="S1", place="31000, 120000, 480000", more=()):
    lines = ["#GEFID= 1, 1, 0", f"#TESTID= {name}", f"#COLUMN= {len(columns)}", f"#XYID= {place}", "#ZID= 31000, 2.0"]
    lines += [f"#COLUMNINFO= {number}, {text}" for number, text in enumerate(columns, 1)]
    return "\n".join([*lines, "#COLUMNVOID= 2, 9999", *more, "#EOH=", *rows, ""])


def las(rows, curves=("DEPT.M", "GR.GAPI"), name="W1", well=("X.M 500", "Y.M 700", "EKB.M 100"), wrap="NO"):
    lines = ["~Version", "VERS. 2.0 : version", f"WRAP. {wrap} : wrapped", "~Well", "NULL. -999.25 : null"]
    lines += [f"WELL. {name} : well", *(f"{entry} : entry" for entry in well)]
    return "\n".join([*lines, "~Curve", *(f"{curve} : curve" for curve in curves), "~ASCII", *rows, ""])
