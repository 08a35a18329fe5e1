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
