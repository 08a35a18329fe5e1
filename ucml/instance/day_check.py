"""What every public call does first with a day: take it as it is now, and check it."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ucml.arrays import Floats, as_flag, as_floats, as_number, one_of
from ucml.errors import InputError
from ucml.instance.constraints import Constraint
from ucml.instance.day import Day, Penalties, Ratings
from ucml.instance.frozen import distinct, frozen, writable
from ucml.instance.grid import Grid, with_valid_outages
from ucml.instance.grid_agreement import following_grid
from ucml.instance.magnitudes import cost_fault, power_fault
from ucml.instance.reserves import KINDS, Reserve, nesting
from ucml.instance.rules import Rules
from ucml.instance.status import FREE, OFF, ON
from ucml.instance.storage import Storage

_ROUNDING = 1e-6  # of a curve's largest figure
_Axis = tuple[str, Any]  # what runs along it, and their names


def as_day(value: Any) -> Day:
    """A checked copy that cannot change, so that results may keep it and cache what it implies."""
    if not isinstance(value, Day):
        raise InputError(f"day must be a Day, as from ucml.load_day, not {type(value).__name__}")
    if value.__dict__.get("is_checked"):
        return value
    if not isinstance(value.grid, Grid):
        raise InputError(f"day.grid must be a Grid, not {type(value.grid).__name__}")
    try:
        day = _Check(replace(value, grid=with_valid_outages(frozen(value.grid)))).day()
    except InputError as error:
        raise InputError(f"{value.grid.name}: {error}") from None
    day.__dict__["is_checked"] = True
    return day


def users_copy(day: Day) -> Day:
    """The day checked, with arrays of its own that its user may write into."""
    day = as_day(day)
    copies = {field.name: writable(getattr(day, field.name)) for field in fields(day)}
    copies["labels"] = list(day.labels)
    return replace(day, **copies)


class _Check:
    def __init__(self, day: Day) -> None:
        self._given, grid = day, day.grid
        if isinstance(day.labels, str) or not len(day.labels):
            raise InputError("day.labels must be a list with a label for each period")
        self._period = "period", [str(label) for label in day.labels]
        self._bus, self._unit = ("bus", grid.bus_ids), ("unit", grid.unit_ids)
        self._branch = "branch", grid.branch_ids

    def day(self) -> Day:
        given, period, unit = self._given, self._period, self._unit
        status = self._array("status", given.status, period, unit)
        words = "use 1 for on, 0 for off and -1 for free"
        self._require(
            np.isin(distinct(status), (FREE, OFF, ON)), "status", status, words, period, unit
        )
        mw, cost = self._curves()
        day = replace(
            given,
            labels=period[1],
            load=self._array("load", given.load, period, self._bus),
            curve_mw=mw,
            curve_cost=cost,
            status=status.astype(np.int64),
            rules=self._rules(),
            reserves=tuple(self._each("reserve", given.reserves, Reserve, self._reserve)),
            soft=as_flag(given.soft, "day.soft"),
            given_penalties=self._penalties(),
            step_minutes=as_number(given.step_minutes, "day.step_minutes", 1e-6),
            storage=self._storage(),
            ratings=self._ratings(),
            branch_out=self._branch_out(),
            **self._rates(),
            constraints=tuple(
                self._each("constraint", given.constraints, Constraint, self._constraint)
            ),
        )
        if day.fuel is not None and np.shape(day.fuel) != (len(unit[1]),):
            raise InputError(
                f"day.fuel must have an entry for each of the {len(unit[1])} unit rows"
            )
        nesting(day.reserves)
        day = frozen(following_grid(day))
        _require_magnitudes(day)
        return day

    def _array(
        self, name: str, value: Any, *axes: _Axis, least: float = -np.inf, finite: bool = True
    ) -> Floats:
        """Floats in the shape of these axes. The array is not copied if it already is that."""
        is_ready = type(value) is np.ndarray and value.dtype == np.float64
        array = value if is_ready else as_floats(value, f"day.{name}")
        if array.shape != (shape := tuple(len(names) for _, names in axes)):
            parts = " and ".join(f"{what}" for what, _ in axes)
            raise InputError(
                f"day.{name} has shape {array.shape}, but needs {shape}: an entry per {parts}"
            )
        each = distinct(array)
        is_number = np.isfinite(each) if finite else ~np.isnan(each)
        self._require(is_number, name, array, f"it must be a {'finite ' * finite}number", *axes)
        if least > -np.inf:
            self._require(each >= least, name, array, f"it must be at least {least:g}", *axes)
        return array

    @staticmethod
    def _require(holds: np.ndarray, name: str, array: np.ndarray, cause: str, *axes: _Axis) -> None:
        if not holds.all():
            place = tuple(np.argwhere(~holds)[0])
            where = ", ".join(f"{w} {names[k]}" for (w, names), k in zip(axes, place, strict=True))
            raise InputError(f"day.{name} is {array[place]:g} for {where}: {cause}")

    def _mask(self, name: str, value: Any, *axes: _Axis) -> np.ndarray:
        shape = tuple(len(names) for _, names in axes)
        if isinstance(value, np.ndarray) and value.dtype == bool and value.shape == shape:
            return value
        array = self._array(name, value, *axes)
        self._require(np.isin(array, (0, 1)), name, array, "use True or False", *axes)
        return array > 0

    def _curves(self) -> tuple[Floats, Floats]:
        given = self._given
        points = max((*np.shape(given.curve_mw), 2, 2, 2)[2], 2)
        axes = self._period, self._unit, ("point", range(1, points + 1))
        mw, cost = (self._array(n, getattr(given, n), *axes) for n in ("curve_mw", "curve_cost"))
        count = max(len(distinct(mw)), len(distinct(cost)))
        widths, rises = np.diff(mw[:count]), np.diff(cost[:count])
        later = ("point", range(2, points + 1))
        words = "a curve's outputs may not fall"
        self._require(widths > -1e-9, "curve_mw", mw[..., 1:], words, *axes[:2], later)
        if points > 2:
            is_wide = widths > _ROUNDING * widths.sum(axis=2, keepdims=True)
            slopes = np.divide(rises, widths, out=np.full(widths.shape, -np.inf), where=is_wide)
            steepest = np.where(is_wide, np.maximum.accumulate(slopes, axis=2), 0.0)
            rounding = _ROUNDING * np.abs(cost[:count]).max(axis=2, keepdims=True)
            is_convex = ~is_wide | (steepest * widths - rises <= rounding)
            words = "a curve must be convex, with no MWh cheaper than the one before"
            self._require(is_convex, "curve_cost", cost[..., 1:], words, *axes[:2], later)
        return mw, cost

    def _rules(self) -> Rules:
        rules, unit = self._given.rules, self._unit
        if not isinstance(rules, Rules):
            raise InputError(f"day.rules must be Rules, not {type(rules).__name__}")
        for name in ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit"):
            least = 0 if name.startswith("ramp") else -np.inf
            self._array(f"rules.{name}", getattr(rules, name), unit, least=least, finite=False)
        reach, words = rules.shutdown_reach, "it may not be below the shut-down limit"
        self._require(reach >= rules.shutdown_limit, "rules.shutdown_reach", reach, words, unit)
        for name, least in (("min_up", 1), ("min_down", 1), ("shutdown_cost", 0)):
            self._array(f"rules.{name}", getattr(rules, name), unit, least=least)
        self._array("rules.initial_periods", rules.initial_periods, unit)
        known = np.where(np.isnan(rules.initial_mw), 0.0, rules.initial_mw)
        self._array("rules.initial_mw", known, unit)
        steps = "step", range(1, max((*rules.startup_costs.shape, 1, 1)[1], 1) + 1)
        for name in ("startup_delays", "startup_costs"):
            array = self._array(f"rules.{name}", getattr(rules, name), unit, steps, least=0)
            rises = np.diff(array, prepend=0) >= 0
            words = "it may not fall with the time off"
            self._require(rises, f"rules.{name}", array, words, unit, steps)
        return rules

    def _each(self, what: str, given: Any, kind: type, check: Any) -> Iterator[Any]:
        seen = set()
        for each in given:
            if not isinstance(each, kind):
                raise InputError(f"day.{what}s must hold {kind.__name__}s, not {each!r}")
            if (name := each.name) in seen:  # type: ignore[attr-defined]
                raise InputError(f"there are two {what}s named {name}")
            seen.add(name)
            yield check(each, f"{what}s[{name}]")

    def _reserve(self, reserve: Reserve, name: str) -> Reserve:
        period, is_series = self._period, np.ndim(reserve.penalty) > 0
        penalty = self._array(
            f"{name}.penalty",
            reserve.penalty if is_series else [reserve.penalty] * len(period[1]),
            period,
            least=0,
            finite=False,
        )
        one_of(reserve.kind, f"day.{name}.kind", KINDS)
        most = reserve.most
        if most is not None:
            most = self._array(f"{name}.most", most, self._unit, least=0, finite=False)
        return reserve._replace(
            most=most,
            amount=self._array(f"{name}.amount", reserve.amount, period, least=0),
            eligible=self._mask(f"{name}.eligible", reserve.eligible, period, self._unit),
            penalty=penalty if is_series else float(penalty[0]),
        )

    def _constraint(self, constraint: Constraint, name: str) -> Constraint:
        axis = ("all", ["periods"]) if constraint.total else self._period
        lower, upper = (
            self._array(f"{name}.{side}", getattr(constraint, side), axis, finite=False)
            for side in ("lower", "upper")
        )
        is_open = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
        self._require(is_open, f"{name}.lower", lower, "no value lies between its bounds", axis)
        if not constraint.penalty >= 0:
            raise InputError(f"day.{name}.penalty is {constraint.penalty}: it must be at least 0")
        return constraint._replace(
            periods=self._mask(f"{name}.periods", constraint.periods, self._period),
            output=self._array(f"{name}.output", constraint.output, self._unit),
            on=self._array(f"{name}.on", constraint.on, self._unit),
            flow=self._array(f"{name}.flow", constraint.flow, self._branch),
            lower=lower,
            upper=upper,
        )

    def _penalties(self) -> Penalties | None:
        if (given := self._given.given_penalties) is None:
            return None
        shed, overload = given
        return Penalties(
            self._array("given_penalties.shed", shed, self._period, least=0, finite=False),
            self._array(
                "given_penalties.overload",
                overload,
                self._period,
                self._branch,
                least=0,
                finite=False,
            ),
        )

    def _ratings(self) -> Ratings | None:
        if (given := self._given.ratings) is None:
            return None
        return Ratings._make(
            self._array(f"ratings.{name}", mw, self._period, self._branch, least=0, finite=False)
            for name, mw in zip(Ratings._fields, given, strict=True)
        )

    def _rates(self) -> dict[str, Any]:
        given, unit, rates = self._given, self._unit, {}
        if (given.mttf is None) != (given.mttr is None):
            raise InputError("day.mttf and day.mttr go together: give both or neither")
        if given.co2 is not None:
            rates["co2"] = self._array("co2", given.co2, unit)
        if given.mttf is not None:
            rates["mttf"] = mttf = self._array("mttf", given.mttf, unit, finite=False)
            self._require(mttf > 0, "mttf", mttf, "it must be above 0, or inf for never", unit)
            rates["mttr"] = self._array("mttr", given.mttr, unit, least=0)
        return rates

    def _branch_out(self) -> np.ndarray | None:
        if (given := self._given.branch_out) is None:
            return None
        is_out = self._mask("branch_out", given, self._period, self._branch)
        if is_out.any() and self._given.grid.ptdf is not None:
            raise InputError("an outage needs the branches' ends, which shift factors lack")
        return is_out

    def _storage(self) -> Storage:
        storage = self._given.storage
        if not isinstance(storage, Storage):
            raise InputError(f"day.storage must be Storage, not {type(storage).__name__}")
        if not len(storage):
            return storage
        each = "storage unit", storage.ids
        bus = self._array("storage.bus", storage.bus, each, least=0)
        served = np.flatnonzero(self._given.grid.buses.in_service)
        self._require(
            np.isin(bus, served), "storage.bus", bus, "no such bus row is in service", each
        )
        self._array("storage.initial_level", storage.initial_level, each)
        for field in fields(storage)[3:]:
            least = -np.inf if field.name.endswith(("cost", "level")) else 0
            column = getattr(storage, field.name)
            self._array(f"storage.{field.name}", column, self._period, each, least=least)
        for name, holds, words in (
            ("min_level", storage.min_level <= storage.max_level, "it is above max_level"),
            ("discharge_efficiency", storage.discharge_efficiency > 0, "it must be above 0"),
            ("loss", storage.loss <= 1, "it must be at most 1"),
        ):
            self._require(
                holds, f"storage.{name}", getattr(storage, name), words, self._period, each
            )
        return storage


def _require_magnitudes(day: Day) -> None:
    grid, per_hour = day.grid, 60 / day.step_minutes
    count = max(len(distinct(day.curve_mw)), len(distinct(day.curve_cost)))
    mw, cost = day.curve_mw[:count], day.curve_cost[:count]
    units = replace(grid.units, p_min=mw[..., 0].min(axis=0), p_max=mw[..., -1].max(axis=0))
    fault = power_fault(replace(grid.buses, load=np.abs(day.load).max(axis=0)), units)
    if fault := fault or cost_fault(units, mw, cost * per_hour):
        raise InputError(fault)
