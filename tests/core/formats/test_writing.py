"""The CSV files that are written, and stored files that are damaged."""

import csv

import numpy as np
import pytest

import georealize as gr
from georealize.core.formats.tables.writing import write_csv

TEXTS = ["Cu, ppm", 'say "a"', "two\nlines", "tennantite", "Müller", "-1.5", "=1+1", "@SUM(1)", "+A1", "-2+3", "'=a"]


def rows_in(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def test_text_is_no_formula_and_is_read_back(tmp_path):
    write_csv(tmp_path / "a.csv", ["=name", "a", "b"], [[text, -0.1, np.nan] for text in TEXTS])
    header, *rows = rows_in(tmp_path / "a.csv")
    assert header == ["'=name", "a", "b"]
    assert rows == [["'" * (place > 5) + text, "-0.1", ""] for place, text in enumerate(TEXTS)]
    assert gr.read_table(tmp_path / "a.csv").text("=name") == TEXTS


def test_a_table_is_whole_or_absent(tmp_path):
    with pytest.raises(ZeroDivisionError):
        write_csv(tmp_path / "a.csv", ["a"], ([1 / number] for number in (2, 1, 0)), ["Real"])
    assert not list(tmp_path.iterdir())


def test_the_names_of_variables_keep_their_columns(tmp_path):
    names = ["Fe", "Cu, ppm", "tennantite", "=1+1"]
    model = gr.Coregionalization(names, [(gr.Covariance("spherical", 1, 10), np.eye(4))])
    method = gr.TurningBands(model, mean=dict(zip(names, (0, 100, 200, 300))))
    gr.simulate(method, np.array([(0.0, 0), (5, 5)]), realizations=2, seed=1, output=tmp_path)
    row = dict(zip(*rows_in(tmp_path / "points.csv")[:2]))
    means = [float(row[f"{name}_mean"]) for name in ("Cu, ppm", "tennantite", "'=1+1")]
    assert means == pytest.approx([100, 200, 300], abs=5)


def test_a_processing_output_is_guarded_too(process, tmp_path):
    (tmp_path / "a.txt").write_text("=id,x,y,v\n@SUM(1),1,2,-0.5\n007,3,5,\n")
    process("importpoints", INPUT=str(tmp_path / "a.txt"), OUTPUT=str(tmp_path / "b.csv"))
    assert rows_in(tmp_path / "b.csv") == [["'=id", *"xyv"], ["'@SUM(1)", "1", "2", "-0.5"], ["007", "3", "5", ""]]
    assert (tmp_path / "b.csvt").read_text() == "String,Integer64,Integer64,Real"


def test_running_again_mends_a_job_file_that_was_cut_short(tmp_path):
    given = gr.CirculantEmbedding(gr.Covariance("spherical", 1, 5)), gr.Grid(20, 20)
    gr.simulate(*given, seed=1, output=tmp_path)
    whole = (tmp_path / "job.georun").read_bytes()
    (tmp_path / "job.georun").write_bytes(whole[:100])
    gr.simulate(*given, seed=1, output=tmp_path)
    assert (tmp_path / "job.georun").read_bytes() == whole


@pytest.mark.parametrize("text", ["[" * 200_000, '{"a":' * 500 + "1" + "}" * 500], ids=["open", "closed"])
def test_nesting_without_end_is_refused(tmp_path, text):
    (tmp_path / "run.json").write_text(text)
    for read in (gr.TruncationMap.read, gr.PatternHistogram.load, lambda path: gr.open_ensemble(path.parent)):
        with pytest.raises(gr.InputError, match="nested too deeply"):
            read(tmp_path / "run.json")
    with pytest.raises(gr.InputError, match="nested more than"):
        gr.TruncationMap.rectangular({"a": 0.5, "b": 0.5}, "(" * 5000 + "a,b" + ")" * 5000)
