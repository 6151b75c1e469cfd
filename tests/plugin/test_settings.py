import json
import shutil
from pathlib import Path

import pytest

import georealize as gr
from georealize.plugin.project.settings import ENTRY, NewerSettings, Settings

FIXTURE = (Path(__file__).parents[1] / "fixtures" / "dock_settings_1.json").read_text()


def test_format_1_is_read_and_written(project, tmp_path):
    project.write(str(tmp_path / "site.qgs"))
    project.writeEntry(*ENTRY, FIXTURE)
    settings = Settings.read(project)
    values = settings.pages["turningbands"]
    assert (settings.page, values["MODEL"], values["THRESHOLD"]) == ("turningbands", str(tmp_path / "model.txt"), -2.5)
    assert (values["POINTS"].source.staticValue(), values["POINTS"].selectedFeaturesOnly) == ("wells_1", True)
    settings.write(project)
    assert json.loads(project.readEntry(*ENTRY)[0]) == json.loads(FIXTURE.replace("/elsewhere", str(tmp_path)))


def test_files_are_found_after_a_move(project, tmp_path):
    (home := tmp_path / "home").mkdir()
    (home / "model.txt").touch()
    project.setFileName(str(home / "site.qgs"))
    Settings("", {"kriging": {"MODEL": str(home / "model.txt")}}).write(project)
    project.write()
    shutil.copytree(home, tmp_path / "whole")
    shutil.copy(home / "site.qgs", tmp_path)
    for folder, expected in ((tmp_path / "whole", tmp_path / "whole"), (tmp_path, home)):
        project.read(str(folder / "site.qgs"))
        assert Settings.read(project).pages["kriging"]["MODEL"] == str(expected / "model.txt")


@pytest.mark.parametrize("text", ["{", "[]", '{"format": "1"}', '{"format": 1, "page": "", "pages": {"a": 3}}'])
def test_damaged_settings_are_named(project, text):
    project.writeEntry(*ENTRY, text)
    with pytest.raises(gr.InputError, match="damaged"):
        Settings.read(project)


def test_newer_settings_are_refused(project):
    project.writeEntry(*ENTRY, '{"format": 2}')
    with pytest.raises(NewerSettings, match="newer GeoRealize"):
        Settings.read(project)
