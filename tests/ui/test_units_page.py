"""The column of units and its live section, in the real desktop."""

import numpy as np

import georealize as gr


def edit_the_column(desktop):
    desktop.allow_previews()
    lender = gr.CirculantEmbedding(gr.Covariance("spherical", 1e-4, 50), mean=7)
    lent = gr.simulate(lender, gr.Grid(5, 5), output=desktop.folder / "lender")
    gr.add_to_project(lent)
    page = desktop.open_page("unitmodel")
    page.open_example()
    page.form.set_values({"FACIES": None, "PROPERTY": None, "CELL_SIZE": 100, "THICKNESS": 2})
    column, preview = page.column, page.preview

    def settled():
        desktop.wait(lambda: not page.reader.busy and not preview.busy)
        return column.units

    assert settled() == ["cover", "river deposits", "till", "bedrock"]
    logged = preview.picture.values
    swatch = column.table.item(0, 0).icon().pixmap(8).toImage().pixelColor(2, 2).getRgb()
    assert tuple(preview.picture.pixels[np.argmax(~np.isnan(logged[:, 200])), 200]) == swatch

    column.table.selectRow(2)
    desktop.click(column.up)
    assert settled() == ["cover", "till", "river deposits", "bedrock"]
    assert "contradict the order" in column.remarks.text()
    assert not np.array_equal(preview.picture.values, logged, equal_nan=True)
    desktop.click(column.reset)
    assert (settled()[2], column.selected, column.remarks.text()) == ("till", "till", "")

    choice = column.choices[2]
    choice.setCurrentIndex(choice.findData(str(lent.folder)))
    choice.activated.emit(choice.currentIndex())
    assert column.table.rows()[0][2] == "property ?"
    preview.level.setCurrentIndex(2)
    settled()
    assert "has no model in" in preview.caption.text()
    settings = page.settings()
    settings["INSIDE"] += [cell for unit in ("cover", "river deposits", "bedrock") for cell in (unit, "", "", "1")]
    page.fill({})
    assert page.parameters()["INSIDE"] == []
    page.fill(settings)
    settled()
    till = logged == 4
    assert np.array_equal(np.round(preview.picture.values) == 7, preview.picture.values > 1)
    assert (preview.picture.values[till] > 1).mean() > 0.9  # the rest are the logs, which that picture had


def test_the_order_and_what_is_inside_reach_the_section_and_the_settings(in_desktop):
    in_desktop(edit_the_column)
