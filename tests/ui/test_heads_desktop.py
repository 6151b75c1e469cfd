"""The extent that the page of heads hands to a simulation."""

from qgis.core import QgsProject

from support.layers import memory_layer


def hand_over(desktop):
    rows = [("Point(100 100)", 1), ("Point(180 140)", 2)]
    wells = QgsProject.instance().addMapLayer(memory_layer("wells", "Point", "head:double", rows))
    page, target = desktop.open_page("headsandtests"), desktop.open_page("turningbands").form
    page.form.set_values({"HEADS": wells.id()})
    assert page.carried(target)["EXTENT"].startswith("80.0,200.0,80.0,160.0")
    page.form.set_values({"WEST": 0})
    assert "EXTENT" not in page.carried(target)


def test_wells_get_room_and_never_place_the_head_of_a_side(in_desktop):
    in_desktop(hand_over)
