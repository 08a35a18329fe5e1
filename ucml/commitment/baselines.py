"""The baselines: lazy constraint generation, and one MILP on all limits."""

from ucml.commitment.rounds import Rounds
from ucml.errors import InputError
from ucml.instance.limits import all_limits

_FIRST_GAP = 0.05
_MOST_ENTRIES = 16_000_000


def lazy(rounds: Rounds) -> None:
    """A MILP in every round, at a loose gap until no more limits turn up."""
    if rounds.goal.mip_gap < _FIRST_GAP:
        rounds.close_gap(_FIRST_GAP)
    rounds.close_gap(rounds.goal.mip_gap)


def full(rounds: Rounds) -> None:
    day = rounds.model.day
    if day.limit_count // 2 * rounds.model.entries_per_limit > _MOST_ENTRIES:
        raise InputError(
            f"{day.grid.name}: {day.limit_count:,} limits are too many for one model; "
            "use strategy=lp_first or lazy, which add limits as they are needed"
        )
    rounds.model.add([all_limits(day.grid)] * day.periods)
    rounds.close_gap(rounds.goal.mip_gap)
