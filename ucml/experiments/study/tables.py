"""The rows behind each of the paper's tables and figures. ``paper_`` columns are its own."""

from collections.abc import Callable, Iterator
from typing import Any

from ucml.experiments.study import paper

Row = dict[str, Any]
BACKBONES = ("S1", "S2", "S3", "fast")
WITH_CUTS = ("S3", "S5", "S6", "S7")


def tables(results: dict[str, Row]) -> dict[str, list[Row]]:
    """Each table by name, from each case's measurements."""
    return {
        name: [
            {"case": case, **row}
            for case, result in results.items()
            for row in rows(result, result["grid"]["buses"])
        ]
        for name, rows in _TABLES.items()
    }


def _systems(result: Row, buses: int) -> Iterator[Row]:
    grid, samples = result["grid"], sum(result["dataset"]["samples"].values())
    yield {
        "buses": buses,
        "units": grid["units"],
        "paper_units": paper.UNITS.get(buses),
        "branches": grid["branches"],
        "paper_branches": paper.BRANCHES.get(buses),
        "limits": grid["limits"],
        "samples": samples,
        "beta": result["dataset"]["recipe"]["sampler"]["beta"],
        "unsolved_draws": result["unsolved_draws"],
        "producing_units": result["producing"]["units"],
    }


def _screening(result: Row, buses: int) -> Iterator[Row]:
    lfgs = result["schemes"]["S2"]
    for name in BACKBONES:
        row = result["schemes"][name]
        yield {
            "scheme": name,
            **_pick(row, "method", "loads", "removed", "removed_share", "lp_count", "r"),
            "r_over_lfgs": _ratio(row["r"], lfgs["r"]),
            **_pick(row, "screening_seconds", "estimated_from_lps"),
            "speedup_over_lfgs": _ratio(lfgs["screening_seconds"], row["screening_seconds"]),
            "speedup_is_estimate": _any_estimate(row, lfgs),
            "paper_speedup_over_lfgs": paper.SCREENING_SPEEDUP.get(name, {}).get(buses),
            **_spread(row, "screening_seconds", _screening_seconds),
        }


def _uc_time(result: Row, buses: int) -> Iterator[Row]:
    for name, row in result["schemes"].items():
        yield {
            "scheme": name,
            **_pick(row, "loads", "kept", "uc_seconds_before", "uc_seconds_after"),
            "time_saved": 1 - row["uc_seconds_after"] / row["uc_seconds_before"],
            "paper_time_saved": paper.UC_TIME_SAVED.get(name, {}).get(buses),
            **_pick(row, "solution_gap", "loads_repaired"),
            **_spread(row, "time_saved", lambda times: 1 - 1 / _uc_speedup(times)),
        }


def _load_range(result: Row, buses: int) -> Iterator[Row]:
    for row in result["ranges"]:
        yield {
            **_pick(row, "beta", "method", "kept"),
            "kept_share": _ratio(row.get("kept"), result["grid"]["limits"]),
            **_pick(row, "lp_count", "screening_seconds", "estimated_from_lps"),
            **_pick(row, "draws", "unsolved_draws", "loads"),
            **_pick(row, "uc_seconds_before", "uc_seconds_after"),
            "uc_speedup": _ratio(row.get("uc_seconds_before"), row.get("uc_seconds_after")),
            "paper_uc_speedup": paper.UC_SPEEDUP_BY_BETA.get(row["beta"], {}).get(buses),
            **_pick(row, "solution_gap", "loads_repaired", "note"),
            **_spread(row, "uc_speedup", _uc_speedup),
        }


def _cost_bound(result: Row, buses: int) -> Iterator[Row]:
    bound = result["cost_bound"]
    shortfalls = bound["shortfalls"]
    yield {
        "test_loads": result["dataset"]["samples"]["test"],
        # A shortfall is relative to the prediction, and the paper's error to the optimum.
        "lowest_error": 1 / (1 + max(shortfalls)) - 1 if shortfalls else None,
        "paper_lowest_error": paper.LOWEST_ERROR.get(buses),
        "epsilon": result["calibration"]["epsilon"],
        "paper_epsilon": paper.EPSILON.get(buses),
        "most_above_optimum": bound["most_above_optimum"],
        "paper_most_above_optimum": paper.MOST_ABOVE_OPTIMUM.get(buses),
        **_pick(bound, "holds", "out_of_range"),
    }


def _units(result: Row, buses: int) -> Iterator[Row]:
    made = result["calibration"]
    yield {
        "k": result["training"]["k"],
        "paper_k": paper.K.get(buses),
        "predicted": len(made["predicted"]),
        "paper_predicted": paper.PREDICTED_UNITS.get(buses),
        "fixed": len(made["fixed_on"]) + len(made["fixed_off"]),
        "paper_fixed": paper.FIXED_UNITS.get(buses),
        "free": len(made["left_free"]),
        **_pick(result["fixed_units"], "share_with_a_wrong_unit", "worst_loss"),
        "fixed_producing": result["producing"]["fixed"],
    }


def _cuts(result: Row, buses: int) -> Iterator[Row]:
    plain = result["schemes"]["S3"]
    for name in WITH_CUTS:
        row = result["schemes"][name]
        box, *later = row["stages"]
        lines = later[0] if later else {}  # EOVL stops early if it finds no point
        more = _ratio(row["removed"] - plain["removed"], plain["removed"])
        yield {
            "scheme": name,
            **_pick(row, "loads", "removed", "removed_share"),
            "removed_by_box": box["removed"],
            "removed_by_line_lps": lines.get("removed"),
            "more_removed_than_s3": more,
            **_pick(row, "lp_count", "screening_seconds", "estimated_from_lps"),
            "box_seconds": box["seconds"],
            "line_lp_seconds": lines.get("seconds"),
            "time_saved_over_s3": 1 - row["screening_seconds"] / plain["screening_seconds"],
            "saving_is_estimate": _any_estimate(row, plain),
            "paper_time_saved_over_s3": paper.SCREENING_TIME_SAVED.get(name, {}).get(buses),
            "loads_emptied_by_cuts": row["loads_emptied_by_cuts"],
            **_spread(row, "screening_seconds", _screening_seconds),
        }


_TABLES: dict[str, Callable[[Row, int], Iterator[Row]]] = {
    "systems": _systems,
    "screening": _screening,
    "uc_time": _uc_time,
    "load_range": _load_range,
    "cost_bound": _cost_bound,
    "units": _units,
    "cuts": _cuts,
}


def _spread(row: Row, name: str, figure: Callable[[Row], float]) -> Row:
    """The least and the most of a figure over the repeats."""
    values = [figure(times) for times in row.get("repeats", [])]
    least, most = min(values, default=None), max(values, default=None)
    return {"repeats": len(values), f"least_{name}": least, f"most_{name}": most}


def _screening_seconds(times: Row) -> float:
    return times["screening_seconds"]


def _uc_speedup(times: Row) -> float:
    return times["uc_seconds_before"] / times["uc_seconds_after"]


def _pick(row: Row, *keys: str) -> Row:
    return {key: row.get(key) for key in keys}


def _ratio(top: float | None, bottom: float | None) -> float | None:
    return top / bottom if top is not None and bottom else None


def _any_estimate(*rows: Row) -> bool:
    return any(row["estimated_from_lps"] is not None for row in rows)
