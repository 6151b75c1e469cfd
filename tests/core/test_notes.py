"""A note keeps the gravity that it was raised with, in a run folder and in the report."""

import json

import pytest

import georealize as gr
from georealize.core.notes import Aside, Grave, about, gravest_first, gravity
from georealize.core.progress import Monitor
from georealize.core.runs.execution.runner import run
from georealize.core.runs.job import Job

NOTES = (Aside("A model was fitted."), "A point was dropped.", Grave("The data were not met."))


@pytest.fixture
def folder(tmp_path):
    method = gr.CirculantEmbedding(gr.Covariance("cubic", 1, 3))
    return run(Job(method, gr.Grid(6, 6), output=tmp_path / "run", notes=NOTES), Monitor()).folder


def test_the_gravest_comes_first_also_under_a_subject():
    assert gravest_first(about("Sand", note) for note in NOTES) == [f"Sand: {note}" for note in NOTES[::-1]]


def test_a_folder_keeps_the_gravities_also_for_a_repeat(folder):
    stored = gr.open_ensemble(folder)
    assert stored.notes == NOTES
    for notes in (stored.notes, stored.job().notes):
        assert list(map(gravity, notes)) == ["aside", "warning", "grave"]


def test_the_notes_of_an_earlier_release_are_warnings(folder):
    saved = json.loads((folder / "run.json").read_text())
    del saved["gravities"]
    (folder / "run.json").write_text(json.dumps(saved))
    assert [(note, gravity(note)) for note in gr.open_ensemble(folder).notes] == [(note, "warning") for note in NOTES]


def test_a_grave_note_stands_beside_the_answer_of_a_report(folder):
    text = gr.write_report(gr.open_ensemble(folder), folder.parent / "site.html").read_text(encoding="utf-8")
    assert text.index(NOTES[2]) < text.index("2. Maps") < text.index(NOTES[1]) < text.index(NOTES[0])
