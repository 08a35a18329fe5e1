import csv
import json

import pytest

from ucml import InputError
from ucml.experiments.evaluate import evaluate
from ucml.experiments.settings import Effort, Protocol
from ucml.formats.writing import write_json
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.model import Model
from ucml.reports.sweep import write_sweep_report


@pytest.fixture(scope="module")
def figures(five_bus_run):
    model, dataset = Model(five_bus_run / "model"), Dataset(five_bus_run / "dataset")
    return evaluate(model, dataset, Protocol(Effort(2, 1e9)))


def job(folder, k, figures=None, status=0, message=""):
    name = f"classifier.k={k}"
    record = {"name": name, "overrides": {"classifier.k": str(k)}}
    write_json(folder / name / "job.json", {**record, "status": status, "message": message})
    if figures:
        write_json(folder / name / "evaluation.json", figures)


def rows(folder):
    return list(csv.DictReader((folder / "comparison.csv").read_text().splitlines()))


def test_every_job_is_listed_and_only_finished_ones_have_figures(figures, tmp_path, ucml_command):
    job(tmp_path, 10, figures, status=3)
    job(tmp_path, 3, figures)
    job(tmp_path, 5, figures, status=2, message="=1+1 <b>is bad")
    job(tmp_path, 7)
    (tmp_path / "datasets").mkdir()
    assert "comparison.html" in ucml_command("report", f"out={tmp_path}")
    table = rows(tmp_path)
    assert [row["classifier.k"] for row in table] == ["3", "5", "7", "10"]
    assert [row["status"] for row in table] == ["done", "failed", "not evaluated", "done"]
    assert float(table[0]["epsilon"]) == pytest.approx(figures["calibration"]["epsilon"])
    assert float(table[3]["lazy_seconds"]) == pytest.approx(figures["solve"]["lazy"]["seconds"])
    assert (table[1]["epsilon"], table[1]["message"]) == ("", "'=1+1 <b>is bad")
    html = (tmp_path / "comparison.html").read_text(encoding="utf-8")
    assert "2 of 4 runs" in html
    assert "&lt;b&gt;is bad" in html
    assert html.count("<svg") == 6


def test_runs_that_differ_only_in_their_seed_get_a_mean_and_a_spread(figures, tmp_path):
    for k, seed, epsilon in [(1, 0, 0.01), (1, 1, 0.02), (1, 2, 0.06), (5, 0, 0.5), (5, 1, None)]:
        run, swept = tmp_path / f"{k},{seed}", {"classifier.k": str(k), "seed": str(seed)}
        write_json(
            run / "job.json", {"overrides": swept, "status": int(not epsilon), "message": ""}
        )
        write_json(
            run / "evaluation.json",
            {**figures, "calibration": {**figures["calibration"], "epsilon": epsilon}},
        )
    write_sweep_report(tmp_path)
    one, five = csv.DictReader((tmp_path / "seeds.csv").read_text().splitlines())
    assert (one["classifier.k"], one["runs"], five["runs"], five["epsilon_std"]) == (
        "1",
        "3",
        "1",
        "",
    )
    assert float(one["epsilon_mean"]) == pytest.approx(0.03)
    assert float(one["epsilon_std"]) == pytest.approx(((4 + 1 + 9) / 2) ** 0.5 / 100)
    assert "3% ± 2.65%" in (tmp_path / "comparison.html").read_text(encoding="utf-8")


def test_runs_need_no_job_file_and_no_full_milp(figures, tmp_path):
    solves = {name: row for name, row in figures["solve"].items() if name != "full"}
    write_json(tmp_path / "a/evaluation.json", figures)
    write_json(tmp_path / "b/evaluation.json", {**figures, "solve": solves})
    write_sweep_report(tmp_path)
    assert [(r["job"], bool(r["full_seconds"])) for r in rows(tmp_path)] == [
        ("a", True),
        ("b", False),
    ]
    write_sweep_report(tmp_path / "b")
    assert [row["job"] for row in rows(tmp_path / "b")] == ["b"]


def test_a_folder_with_no_result_is_refused(tmp_path):
    with pytest.raises(InputError, match="missing: cannot read as a folder"):
        write_sweep_report(tmp_path / "missing")
    with pytest.raises(InputError, match="no finished run"):
        write_sweep_report(tmp_path)
    job(tmp_path, 3, status=1, message="out of memory")
    with pytest.raises(InputError, match="k=3: out of memory"):
        write_sweep_report(tmp_path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:100], "line 1, column .*not valid JSON"),
        (lambda text: "[]", "must be an object"),
        (lambda text: "{}", "not a ucml evaluation"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "version 99 is newer"),
        (lambda text: text.replace('"epsilon"', '"other"'), "calibration, 'epsilon': .*missing"),
        (lambda text: text.replace('"limits": 12', '"limits": "x"'), "grid, 'limits': .*number"),
    ],
)
def test_a_damaged_evaluation_is_named(figures, tmp_path, change, cause):
    (tmp_path / "evaluation.json").write_text(change(json.dumps(figures)))
    with pytest.raises(InputError, match=f"evaluation.json.*{cause}"):
        write_sweep_report(tmp_path)
