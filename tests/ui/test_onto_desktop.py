"""A 2-D run goes onto the user's flow model, in the real desktop."""

import numpy as np
import pytest

import georealize as gr
from support.made_runs import made_run
from support.own_models import conductivities, own_model


def onto_own_model(desktop):
    grid = gr.Grid(16, 12, cell=5, crs="EPSG:32632")
    page, mine = desktop.open_page("checkrun"), desktop.folder / "mine"
    page.open_folder(str(made_run(np.full((2, *grid.shape), 0.5), grid).save(desktop.folder / "flat").folder))
    desktop.wait(lambda: page.view is not None)
    tab = page.flow
    page.tabs.setCurrentWidget(tab)
    tab.form.set_values({"SCALE": 1, "THICKNESS": 16, "HEAD_WEST": 1})
    desktop.run(page.panel)
    assert "CONSTANT -16" in (tab.written[1] / "aquifer.dis").read_text()
    tab.form.set_values({"ONTO": str(own_model(mine) / "mfsim.nam"), "MODEL_LAYERS": "1"})
    assert not tab.form.rows["HEAD_WEST"].isVisible()
    desktop.run(page.panel)
    assert conductivities(tab.written[1])[0][:, 0, 0] == pytest.approx([10**0.5 * 16 / 4, 7])
    desktop.screenshot("onto-model")


def test_a_flat_run_goes_onto_the_users_model(in_desktop):
    pytest.importorskip("flopy")
    in_desktop(onto_own_model)
