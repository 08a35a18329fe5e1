"""What an evaluation comes to, in a few sentences."""

from collections.abc import Iterator
from typing import Any

from ucml.formats.wording import amount, counted, duration, percent, times

_BASELINES = {"lazy": "lazy constraint generation", "full": "the MILP with every limit"}
_NOISE = 1.1  # a ratio of times nearer to 1 than this is no difference
_FEW_LOADS = 20


def default_solve(figures: dict[str, Any]) -> dict[str, Any]:
    """The timing of `Screener.solve` by default. In older evaluations that was both cuts."""
    return figures["solve"].get("default") or figures["solve"]["cuts_both"]


def drift(figures: dict[str, Any]) -> str:
    """A warning if the cost bound holds clearly less often than calibration promised."""
    lapses = [part for part in figures["cost_bound"].get("parts", []) if part["drifts"]]
    if not lapses:
        return ""
    worst = min(lapses, key=lambda part: part["holds"])
    when = f" from {worst['first']} to {worst['last']}" if worst["first"] else ""
    beyond = f", and {worst['out_of_range']:,} lay outside the model's range"
    return (
        f"Coverage drifts: the cost bound held for only {percent(worst['holds'])} of the "
        f"{counted(worst['loads'], 'load')}{when}, where calibration expected "
        f"{percent(figures['calibration']['coverage'])}{beyond * bool(worst['out_of_range'])}. "
        "Solves stay right, but train again on such loads before relying on the cuts."
    )


def headline(figures: dict[str, Any]) -> str:
    """The model's own share of any gain is against no model, so that comes first."""
    cold = figures["solve"]["no_model"]
    return (
        f"With this model a unit commitment takes {duration(default_solve(figures)['seconds'])}, "
        f"which is {_pace(cold['times_default'])} with no model ({duration(cold['seconds'])})."
    )


def baselines(figures: dict[str, Any]) -> str:
    solves = figures["solve"]
    against = [
        f"{_pace(solves[name]['times_default'] / solves['no_model']['times_default'])} {baseline}"
        for name, baseline in _BASELINES.items()
        if name in solves
    ]
    return f"With no model, ucml's solver is {' and '.join(against)}."


def points(figures: dict[str, Any]) -> Iterator[str]:
    yield _answers(figures)
    if warning := drift(figures):
        yield warning
    yield baselines(figures)
    if "export" in figures:
        yield export(figures)
    yield _limits(figures)
    yield _predictions(figures)
    yield _basis(figures)


def export(figures: dict[str, Any]) -> str:
    cuts, plain = (figures["export"][name]["seconds"] for name in ("both", "none"))
    return (
        f"HiGHS solves the written model in {duration(cuts)} with the model's cuts, which is "
        f"{_pace(plain / cuts)} with no cuts ({duration(plain)})."
    )


def _pace(ratio: float) -> str:
    if ratio > _NOISE:
        return f"{times(ratio)} times as fast as"
    return "about as fast as" if ratio > 1 / _NOISE else f"{times(1 / ratio)} times as slow as"


def _answers(figures: dict[str, Any]) -> str:
    default, gap = default_solve(figures), figures["protocol"]["mip_gap"]
    excess, loads = default["worst_cost_excess"], counted(default["loads"], "load")
    if excess is None:
        return f"Of the {loads} timed, at least one ended with no schedule."
    if excess > gap + 1e-9:
        return (
            f"Of the {loads} timed, the worst cost {percent(excess)} more than the optimum, which "
            f"is beyond the gap of {percent(gap)} that was asked for."
        )
    return (
        f"The answers are the same. Each of the {loads} timed passed a flow check on every line, "
        f"and cost the optimum to within the gap of {percent(gap)}."
    )


def _limits(figures: dict[str, Any]) -> str:
    stages = figures["stages"]
    if not stages["all limits"]:
        return "No branch of this grid has a limit, so there is nothing to screen."
    return (
        f"Of {counted(stages['all limits'], 'line limit')}, screening keeps "
        f"{amount(stages['certificates'])} for an average load, and proves that the others cannot "
        f"bind. If the predicted cost and unit statuses hold, {amount(stages['commitment cut'])} "
        "are enough."
    )


def _predictions(figures: dict[str, Any]) -> str:
    bound, units = figures["cost_bound"], figures["fixed_units"]
    text = f"The cost bound held for {percent(bound['holds'])} of the test loads"
    if bound["out_of_range"]:
        text += f" ({bound['out_of_range']:,} lay outside the model's range, and got none)"
    if not units["loads_with_a_wrong_unit"]:
        return f"{text}, and no unit was fixed wrongly."
    return (
        f"{text}, and some unit was fixed wrongly for {percent(units['share_with_a_wrong_unit'])}. "
        "By default that costs time, never the answer."
    )


def _basis(figures: dict[str, Any]) -> str:
    dataset, fewest = figures["dataset"], min(way["loads"] for way in figures["solve"].values())
    source = "come from the same history as the training loads"
    if (parts := figures["cost_bound"].get("parts")) and parts[0]["first"]:
        source = f"are the latest of the history, from {parts[0]['first']} on"
    if "sampler" in dataset["recipe"]:
        source = "were drawn at random around the case's own load, and real loads may differ"
    return (
        f"The {counted(dataset['samples']['test'], 'test load')} played no part in training or "
        f"calibration. They {source}. The time to make the model is not counted."
        + f" The slowest way was timed on only {counted(fewest, 'load')}, so the ratios are rough."
        * (fewest < _FEW_LOADS)
    )
