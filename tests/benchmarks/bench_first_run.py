"""A new user's first Direct Sampling run, with nothing compiled, against earlier releases from the git history."""

import numpy as np

from support.releases import seconds, started
from support.targets import at_least, at_most, judge
from support.timing import report

SCRIPT = """
import sys, time
began = time.process_time()
import georealize as gr

assert gr.__file__.startswith(sys.argv[1])
images = {name: gr.example_image(name) for name in ("channels", "braided")}

def run(name, size, **settings):
    image = images[name]
    gr.simulate(gr.DirectSampling(image, **settings), gr.Grid(size, size, cell=image.grid.cell), seed=1, threads=1)

run("channels", 100)
print(time.process_time() - began, flush=True)

# The same work for both releases: one level, and no setting left to a default that has changed.
levels = {} if gr.__version__ == "0.1.0" else {"levels": 1}
for line in sys.stdin:
    began = time.process_time()
    run(line.split()[0], int(line.split()[1]), neighbors=30, threshold=0.02, scan_fraction=0.5, **levels)
    print(time.process_time() - began, flush=True)
"""


def test_first_run(tmp_path):
    with started(SCRIPT, tmp_path, "0.2.0") as theirs:
        seconds(theirs)
        on_one_level = seconds(theirs, "channels", 100)
    with started(SCRIPT, tmp_path) as ours:
        first, one_level = seconds(ours), seconds(ours, "channels", 100)
        report("Direct Sampling, first run on one level", one_level, on_one_level, "release 0.2.0")
        with started(SCRIPT, tmp_path, "0.1.0") as theirs:
            released = seconds(theirs)
            report("Direct Sampling, first run", first, released, "release 0.1.0")
            ratios = []
            for name, size in (("channels", 300), ("braided", 100)):
                # The releases take turns. A tiny grid gives the cost of preparing and of checking the result.
                rounds = [
                    [[seconds(each, name, side) for each in (ours, theirs)] for side in (size, 4)] for _ in range(9)
                ]
                whole, fixed = np.min(rounds, axis=0)
                report(f"Direct Sampling once compiled, {name}, the whole run", *whole, "release 0.1.0")
                report(f"Direct Sampling once compiled, {name}, the cells alone", *(whole - fixed), "release 0.1.0")
                ratios.append(np.divide(*(whole - fixed)))
    judge(
        at_least("the first run", released / first, 3),
        at_least("the first run on one level", on_one_level / one_level, 2),
        at_most("facies", ratios[0], 1.05),
        at_most("values", ratios[1], 1.05),
    )
