import csv
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.recipes import FIVE_BUS, QUICK
from ucml.cli.catalog import COMMANDS
from ucml.cli.config import CONF

CASE = f"case={FIVE_BUS}"


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_run_writes_all_it_promises_and_resumes(ucml_command):
    said = ucml_command("run", CASE, *QUICK, "out=r")
    figures = json.loads(Path("r/evaluation.json").read_text())
    schemes = figures["schemes"]
    assert set(schemes) >= {f"S{n}" for n in range(1, 8)}
    assert schemes["S1"]["kept"] >= schemes["S2"]["kept"] == schemes["S3"]["kept"]
    assert schemes["S4"]["kept"] >= schemes["fast"]["kept"] >= schemes["S7"]["kept"]
    assert (schemes["S2"]["lp_count"], schemes["S2"]["r"]) == (12, schemes["S2"]["removed"] / 12)
    assert max(schemes[f"S{n}"]["solution_gap"] for n in range(1, 6)) < 1e-4
    assert figures["screen"]["cuts_none"]["exact_limits_dropped"] == 0
    assert yaml.safe_load(Path("r/config.run.yaml").read_text())["dataset"]["samples"] == 100
    assert Path("r/report.html").exists()
    assert "GPU" not in said

    stamp = Path("r/evaluation.json").stat().st_mtime_ns
    ucml_command("run", CASE, *QUICK, "out=r")
    for change, named in [
        ("seed=1", "dataset.seed was 0 and is now 1"),
        ("classifier.k=3", "classifier.k was None and is now 3"),
        ("calibration.least_answered=1", "least_answered was 0.5"),
        ("method=eovl", "method was fast and is now eovl"),
    ]:
        assert named in ucml_command("run", CASE, *QUICK, "out=r", change, status=2)
    assert Path("r/evaluation.json").stat().st_mtime_ns == stamp


def test_the_steps_one_by_one(ucml_command):
    assert "run ucml generate" in ucml_command("train", "out=r", status=2)
    ucml_command("generate", CASE, *QUICK, "costs=linear", "out=r")
    assert "run ucml train" in ucml_command("calibrate", "out=r", status=2)
    assert "it has 39 buses" in ucml_command("train", "case=39_epri", "out=r", status=2)
    assert "samples was 100" in ucml_command("train", "dataset.samples=50", "out=r", status=2)
    for key in (
        "contingencies=n-1",
        "dataset.samples=5000",
        "mip_gap=0.1",
        "dataset.seed=5",
        "sampler=uniform",
        f"loads={FIVE_BUS.with_name('five_bus_loads.csv')}",
    ):
        assert "r/dataset" in ucml_command("train", "out=r", key, status=2)
    plug_in = ("regressor.estimator=sklearn.linear_model.Ridge", "regressor.params.alpha=2")
    ucml_command("train", CASE, *plug_in, "out=r")
    assert "run ucml calibrate" in ucml_command("solve", "model=r/model", status=2)
    assert "needs 199" in ucml_command("calibrate", "out=r", "calibration=conformal", status=2)
    ucml_command("calibrate", "out=r", "calibration=conformal", "calibration.coverage=0.9")
    said = ucml_command("inspect", "model=r/model")
    assert all(fact in said for fact in ("five_bus", "60 training", "Ridge", "90.48%", "fixed on"))
    assert "features was planes" in ucml_command("evaluate", "out=r", "regressor=paper", status=2)
    ucml_command("evaluate", "out=r", "evaluation.loads=2")
    saved = yaml.safe_load(Path("r/config.evaluate.yaml").read_text())
    assert (saved["dataset"]["samples"], saved["calibration"]["coverage"]) == (100, 0.9)
    ucml_command("calibrate", "out=r", "overwrite=true")
    assert not Path("r/report.html").exists()
    ucml_command("generate", CASE, *QUICK, "seed=1", "out=r", "overwrite=true")
    assert "another dataset" in ucml_command("evaluate", "out=r", status=2)


@pytest.mark.parametrize("name", ["my grid", "é,[1]=x", "it's ${a} (b)"])
def test_any_path_works_and_labels_stay_text(ucml_command, five_bus_run, name):
    folder = Path(name)
    shutil.copytree(five_bus_run / "model", folder / name)
    shutil.copy(FIVE_BUS, folder / f"{name}.m")
    table = 'label,2,3,4,5\n007,32,176,24,128\n=1+1,900,220,30,160\n"a,é",40,220,30,160\n'
    (folder / f"{name}.csv").write_text(table, encoding="utf-8")
    out = folder / f"out {name}"
    words = f"case={folder}/{name}.m", f"model={folder / name}", f"loads={folder}/{name}.csv"
    assert "short of capacity by 570 MW" in ucml_command("solve", *words, f"out={out}", status=3)
    solutions = rows(out / "solutions.csv")
    assert list(solutions[0])[:5] == ["sample", "status", "cost", "gap", "guarantee"]
    assert [(r["sample"], r["status"]) for r in solutions] == [
        ("007", "optimal"),
        ("'=1+1", "infeasible"),
        ("a,é", "optimal"),
    ]
    assert sum(float(r["dispatch_mw"]) for r in rows(out / "dispatch.csv")) == pytest.approx(810)
    assert all(abs(float(r["flow_mw"])) <= float(r["limit_mw"]) for r in rows(out / "flows.csv"))
    ucml_command("screen", *words, "cuts=none", "refine=true", f"out={out}", status=3)
    assert {row["sample"] for row in rows(out / "limits.csv")} == {"007", "a,é"}


def test_screen_lists_limits_under_the_users_names(ucml_command):
    ucml_command("screen", "case=39_epri", "method=eovl", "out=s")
    assert Path("s/limits.csv").read_text().splitlines() == [
        "sample,branch,from_bus,to_bus,side,limit_mw",
        "1,1,1,2,lower,600.0",
        "1,3,2,3,upper,500.0",
        "1,5,2,30,lower,900.0",
        "1,13,6,11,lower,480.0",
    ]
    assert json.loads(Path("s/summary.json").read_text())["guarantee"] == "exact"
    assert "method was eovl" in ucml_command("screen", "case=39_epri", "out=s", status=2)
    ucml_command(
        "screen", CASE, "contingencies=[2,4]", "emergency_factor=0.9", "out=s", "overwrite=true"
    )
    assert {row["outage"] for row in rows("s/limits.csv")} <= {"", "2", "4"}


def test_summaries_say_what_was_left_out(ucml_command):
    Path("more.m").write_text(FIVE_BUS.read_text() + "\nmpc.storage = [1 1 2];\n")
    for command in ("screen", "solve"):
        ucml_command(command, "case=more.m", "out=s")
    for name, guarantee in (("summary", "exact"), ("solve_summary", "optimal")):
        summary = json.loads(Path(f"s/{name}.json").read_text())
        assert summary["omissions"] == ["more: not modelled, and ignored: mpc.storage."]
        assert summary["guarantee"] == guarantee


def test_batches_are_the_same_in_processes_and_on_a_cluster(ucml_command, five_bus_run):
    from distributed import LocalCluster

    words = f"model={five_bus_run / 'model'}", f"loads={FIVE_BUS.with_name('five_bus_loads.csv')}"
    ucml_command("solve", *words, "out=one", "workers=1")
    ucml_command("solve", *words, "out=two", "workers=2")
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        ucml_command("solve", *words, "out=dask", f"scheduler={cluster.scheduler_address}")
    assert len({Path(out, "dispatch.csv").read_text() for out in ("one", "two", "dask")}) == 1


def test_a_model_keeps_its_contingencies(ucml_command):
    ucml_command("run", CASE, *QUICK, "contingencies=n-1", "out=r")
    for key in ("contingencies=none", "contingencies=[2]", "emergency_factor=2"):
        assert "r/model" in ucml_command("solve", "model=r/model", key, status=2)
    assert "outages     6" in ucml_command("solve", "model=r/model", CASE)


def test_a_run_that_overwrites_keeps_the_old_model_until_the_new_is_whole(
    ucml_command, five_bus_run, monkeypatch
):
    def interrupt(*_):
        raise KeyboardInterrupt

    shutil.copytree(five_bus_run, "r")
    before, words = Path("r/model/manifest.json").read_text(), ("run", CASE, *QUICK, "out=r")
    dataset = Path("r/dataset/manifest.json").read_text()
    with monkeypatch.context() as patch:
        patch.setattr("ucml.learning.period_horizon.learn_candidates", interrupt)
        assert "stopped" in ucml_command(*words, "overwrite=true", status=1)
    assert Path("r/model/manifest.json").read_text() == before
    assert Path("r/dataset/manifest.json").read_text() == dataset
    ucml_command("solve", "model=r/model")
    ucml_command(*words, "overwrite=true")
    assert "60 training" in ucml_command("inspect", "model=r/model")
    assert Path("r/model/log/metrics.csv").exists()
    files = json.loads(Path("r/dataset/manifest.json").read_text())["files"]
    assert {path.name for path in Path("r/dataset").glob("*.npz")} == set(files)
    assert not list(Path("r").glob(".next*"))


def test_a_day(ucml_command):
    files = [f"{key}={FIVE_BUS.with_name(f'five_bus_{key}.csv')}" for key in ("loads", "units")]
    for strategy in ("lp_first", "full"):
        assert "validated" in ucml_command(
            "day", CASE, *files, f"strategy={strategy}", f"out={strategy}"
        )
    costs = [json.loads(Path(out, "day.json").read_text())["cost"] for out in ("lp_first", "full")]
    assert costs[0] == pytest.approx(costs[1], rel=1e-4)
    night = [float(r["dispatch_mw"]) for r in rows("full/schedule.csv") if r["period"] == "night"]
    assert sum(night) == pytest.approx(24 + 128.5 + 18 + 92)


def test_bench_compares_answers_and_marks_estimates(ucml_command):
    ucml_command("bench", "case=39_epri", "methods=[fast,eovl]", "repeats=2", "seconds=0", "out=b")
    fast, eovl = rows("b/bench.csv")
    assert (fast["kept"], eovl["kept"], eovl["agrees"]) == ("4", "4", "true")
    assert (fast["note"], eovl["note"][:9]) == ("", "estimated")
    assert float(fast["peak_mb"]) > 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sovle"], "did you mean solve?"),
        (["run", CASE, "samples=3"], "did you mean dataset.samples?"),
        (["run", CASE, "+regressor.epoch=3"], "did you mean regressor.epochs"),
        (["run", CASE, "dataset.samples=many"], "could not be converted"),
        (["run", CASE, "dataset.samples=99999999999"], "the limit is 10,000,000"),
        (["run", CASE, "sampler=normal"], "choose from profile, regional, uniform"),
        (["run", CASE, "sampler.beta=-1"], "sampler.beta must be between 0 and 1"),
        (["run", CASE, "method=best"], "method must be one of"),
        (["run", CASE, "seed=1,2"], "--multirun"),
        (["run", CASE, "classifier.estimator=no.Such"], "cannot be imported"),
        (["run", CASE, "calibration=conformal", "dataset.samples=100"], "needs 199"),
        (["run", CASE, "sampler=null"], "needs the name"),
        (["solve", CASE, "~mip_gap"], "cannot be removed"),
        (["run"], "case= is missing"),
        (["screen", "118_ieee"], "arguments are key=value"),
        (["screen", "case=118_iee"], "118_ieee"),
        (["screen", CASE, "cuts=none"], "needs model="),
        (["solve", "case=day.json.gz"], "solve it with ucml day"),
        (["solve", "model=nowhere"], "no such folder"),
        (["solve", CASE, "mip_gap=-1"], "mip_gap must be"),
        (["solve", CASE, f"out={FIVE_BUS}"], "cannot use as a folder"),
    ],
)
def test_bad_usage_fails_before_any_work(ucml_command, words, message):
    assert message in ucml_command(*words, status=2)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("path", sorted(CONF.glob("*/*.yaml")), ids=lambda path: path.stem)
def test_every_config_composes(ucml_command, path):
    config = yaml.safe_load(ucml_command("run", f"{path.parent.name}={path.stem}", "--cfg"))
    own = yaml.safe_load(path.read_text())
    where = config if path.parent.name == "experiment" else config[path.parent.name]
    assert all(where[key] == own[key] for key in own.keys() - {"defaults", "hydra"})


def test_a_users_own_experiment_file(ucml_command):
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/small.yaml").write_text("# @package _global_\ndataset: {samples: 77}\n")
    assert "samples: 77" in ucml_command("run", "--config-dir", "mine", "experiment=small", "--cfg")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_names_only_real_keys(ucml_command, command):
    keys = set(re.findall(r"^  ([\w.]+)=", COMMANDS[command].keys, re.MULTILINE))
    assert COMMANDS[command].does in ucml_command(command, "--help")
    assert {key.partition(".")[0] for key in keys} <= set(
        yaml.safe_load(ucml_command(command, "--cfg"))
    )


@pytest.mark.parametrize(
    ("words", "absent"),
    [
        (["--help"], {"numpy", "hydra"}),
        (["screen", CASE], {"torch", "lightning", "sklearn", "pandas"}),
        (
            ["day", CASE, f"loads={FIVE_BUS.with_name('five_bus_loads.csv')}"],
            {"torch", "sklearn", "matplotlib"},
        ),
        (["day", "case=day.json"], {"pandas", "scipy.special"}),
        (["solve", "model={}"], {"torch", "lightning", "sklearn"}),
    ],
)
def test_heavy_libraries_stay_unloaded(words, absent, five_bus_run, instance, tmp_path):
    (tmp_path / "day.json").write_text(json.dumps(instance))
    script = (
        "import sys, ucml.cli.main as cli; assert not cli.main(sys.argv[1:]); print(*sys.modules)"
    )
    words = [word.replace("{}", str(five_bus_run / "model")) for word in words]
    done = subprocess.run(
        [sys.executable, "-c", script, *words], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert not absent & set(done.stdout.split())


def test_solve_writes_the_textbook_prices_of_the_pjm_case(ucml_command):
    ucml_command("solve", "case=5_pjm", "out=s")
    prices = [float(row["price"]) for row in rows("s/prices.csv")]
    assert prices == pytest.approx([16.98, 26.38, 30, 39.94, 10], abs=0.01)
