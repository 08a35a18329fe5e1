import json

import pytest

from ucml.experiments import day_bench


def test_the_strategies_agree_on_synthetic_days(monkeypatch):
    days = [day_bench.Recipe("data/five_bus.m", outages, 1.0) for outages in ("none", "n-1")]
    monkeypatch.setattr(day_bench, "DAYS", days)
    rows = day_bench.run(mip_gap=0, time_limit=60, quick=True)
    assert [row["strategy"] for row in rows] == ["lp_first", "lazy", "full"] * 2
    assert all(row["status"] == "optimal" and row["violations"] == [] for row in rows)
    for default, lazy, full in (rows[:3], rows[3:]):
        assert [lazy["cost"], full["cost"]] == pytest.approx([default["cost"]] * 2)
        assert 0 < default["limits_kept"] < full["limits_used"] == full["limits"]


def test_a_folder_of_files_is_timed(instance, tmp_path):
    (tmp_path / "monday.json").write_text(json.dumps(instance))
    (tmp_path / "notes.txt").write_text("not a day")
    files = day_bench.day_files(tmp_path)
    rows = list(day_bench.run_files(files, ["lp_first", "lazy"], True, mip_gap=0))
    assert [(row["case"], row["strategy"]) for row in rows] == [
        ("monday", "lp_first"),
        ("monday", "lazy"),
    ]
    assert [row["cost"] for row in rows] == pytest.approx([2400, 2400])  # 240 MWh at 10
    assert all(row["seconds"] > row["reading_seconds"] and not row["violations"] for row in rows)
