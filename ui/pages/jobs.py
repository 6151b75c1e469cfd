"""The jobs that users have. Each opens on the page of its usual method, and has other methods and tools."""

from __future__ import annotations

from typing import NamedTuple


class Job(NamedTuple):
    title: str
    methods: str  # the keys of the pages that do it, the usual one first
    tools: str = ""  # those of the pages that prepare or examine it, in the order of the work
    data: str = ""  # the parameter that it asks for first, if the page would not
    data_label: str = ""  # what this job calls it
    importer: str = ""  # the tool that makes those data from files
    choice: str = "Method"  # the label of the list of methods
    shares_inputs: bool = True  # whether switching the method takes them along

    @property
    def pages(self) -> list[str]:
        return [*self.methods.split(), *self.tools.split()]


# A page may serve several jobs.
JOBS = {
    "quantity": Job(
        "Map a quantity from samples", "turningbands circulantembedding kriging turningbandspoints", "fitmodel"
    ),
    "facies": Job(
        "Map facies from observations",
        "plurigaussian",
        "estimatetruncationmap rectangulartruncationmap scoreplurigaussian",
    ),
    "boreholes": Job(
        "Build a 3-D model from boreholes",
        "plurigaussian unitmodel turningbands quicksampling",
        "importboreholes",
        data="POINTS",
        data_label="Boreholes",
        importer="importboreholes",
    ),
    "patterns": Job(
        "Copy the patterns of a training image",
        "quicksampling directsampling annealing",
        "makeimage cutintofacies directions scalepatterns",
    ),
    "raster": Job("Fill or refine a raster", "fillgaps downscale"),
    "crosshole": Job(
        "Use crosshole travel times",
        "turningbands directsampling quicksampling",
        "importtraveltimes faciestoslowness bentrays raycoverage crossholesurvey",
        data="BLOCKS",
        data_label="Rays",
        importer="importtraveltimes",
    ),
    "flow": Job("Use heads, pumping tests or means", "headsandtests modflowobservations", "blockmeans blockmisfit"),
    "results": Job("Look at results and check them", "checkrun crossvalidate", choice="Page", shares_inputs=False),
}


def job_of(key: str, wanted: str = "") -> str:
    """The wanted job if it has this page. Otherwise the page's own, which is one that has no special data for it."""
    having = [name for name, job in JOBS.items() if key in job.pages]
    return wanted if wanted in having else min(having, key=lambda name: bool(JOBS[name].data), default="")
