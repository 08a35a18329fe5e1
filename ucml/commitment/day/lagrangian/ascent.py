"""Climb the smoothed dual function, by steps in a model that learns from each of them."""

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day.lagrangian.curvature import curvature
from ucml.commitment.day.lagrangian.direction import DIAGONAL, DOWN, GRADIENT, UP, best_step
from ucml.commitment.day.lagrangian.dual import Dual, Point
from ucml.commitment.day.lagrangian.kinks import Kinks, Planes
from ucml.commitment.day.lagrangian.unit_data import Prices, Response
from ucml.compiled import compiled

_REACH = 0.3  # of the usual price: a dual's radius is its size plus this, times its trust
_FIRST_TRUST, _MOST_TRUST = 0.3, 3.0
_GOOD, _POOR = 0.5, -1.0  # parts of the promised gain, past which the trust doubles or halves
_PATIENCE = 3  # steps in a row that gain nothing: after more, the model is not learning from them
_DAMPING, _FLAT_MW = 0.3, 1.0  # a little curvature, for a row to which no unit responds
_BROKEN_MW = 5e-3
_HOPELESS = 0.3  # of the tolerance: a step that promises less is not tried
_FADING = 0.8  # of an elasticity that an earlier step showed
_STEP_WORK, _ENTRY_WORK = 250, 0.005  # as `Threads` counts it


class Ascent:
    """A trust-region method. Each dual has its own radius, since their sizes differ widely."""

    def __init__(self, dual: Dual, duals: Floats, planes: Planes, price_scale: float) -> None:
        self._dual, self.point, self.planes = dual, dual.at(duals), planes
        self._last = self.point.response, planes, np.zeros(len(planes.unit))
        self.promise = 0.0  # what the model expected of the last step
        self._reach = _REACH * price_scale / dual.relaxation.largest_entry
        self._trust = np.full(len(duals), _FIRST_TRUST)
        self._misses = 0
        self._elasticity = self.point.response.elasticity.copy()
        self._column_rates = dual.column_rates(self.point)

    def step(self, tolerance: float) -> bool:
        """Try one step, and say whether another may gain ``tolerance``.

        A broken row whose dual ran to its radius may gain far more than the step promised.
        """
        point, radius = self.point, self._trust * (self._reach + np.abs(self.point.duals))
        step, passed = self._best_step(radius, tolerance)
        is_far = (np.abs(step) > radius / 2) & (step * point.gradient > 0)
        is_held_back = (is_far & (np.abs(point.gradient) > _BROKEN_MW)).any()
        if not self.promise > _HOPELESS * tolerance and not is_held_back:
            return False
        trial = self._dual.at(point.duals + step)
        error = self._learn_from(trial) / max(self.promise, tolerance)
        self.planes = self.planes.after(passed, error, trial.prices, trial.response)
        ratio = (trial.value - point.value) / max(self.promise, 1e-3 * tolerance)
        self._misses = 0 if ratio > 0 else self._misses + 1
        if ratio > _GOOD:
            self._trust = np.minimum(self._trust * (1 + is_far), _MOST_TRUST)
        elif ratio < _POOR or self._misses > _PATIENCE:
            self._trust /= 2
        if ratio > 0:
            self.point = trial
        still_rises = is_far & (step * trial.gradient > 0) & (np.abs(trial.gradient) > _BROKEN_MW)
        return self.promise >= tolerance or bool(still_rises.any())

    def result(self) -> Point:
        """The best point. A unit that held the last step back mixes in the runs that did so."""
        response, planes, passed = self._last
        return self.point._replace(response=planes.mixed(passed, response, self.point.response))

    def _best_step(self, radius: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """The step of each dual, and how far it passes each plane."""
        dual, point, relaxation = self._dual, self.point, self._dual.relaxation
        (lower, upper), size = relaxation.bounds, relaxation.size
        order, response = relaxation.base.by_size, point.response
        kinks = Kinks.at(point.prices, response, self.planes, dual.margin, order)
        response = response._replace(elasticity=self._elasticity)
        model = curvature(relaxation, response, dual.margin, kinks, self._column_rates)
        given = np.empty((4, size))
        given[GRADIENT] = point.gradient
        given[DIAGONAL] = _DAMPING * (np.abs(point.gradient) + _FLAT_MW) / radius
        given[DOWN] = np.maximum(lower - point.duals, -radius)
        given[UP] = np.minimum(upper - point.duals, radius)
        given = np.concatenate([given.take(relaxation.blocks[0], axis=1), kinks.terms], axis=1)
        found, self.promise, iterations = best_step(model, given, size, tolerance)
        entries = iterations * (model.entries.size + model.border.size) + self._elasticity.size
        dual.threads.count(_STEP_WORK + _ENTRY_WORK * entries)
        self._last = point.response, self.planes, found[size + kinks.choices :]
        return found[relaxation.place], found[size + kinks.choices :]

    def _learn_from(self, trial: Point) -> Floats:
        """Raise each rate to what the trial showed. Returns what each unit took from its gain."""
        dual, point, is_taken = self._dual, self.point, trial.value > self.point.value
        ends = point.prices, point.response, trial.prices, trial.response
        _learn(*ends, dual.smoothing, is_taken, self._elasticity, error := 0 * dual.margin)
        if len(rates := self._column_rates):
            fall = point.reduced - trial.reduced
            seen = (trial.columns - point.columns) * fall / (fall * fall + 1e-12)
            if is_taken:
                rates = np.maximum(_FADING * rates, dual.column_rates(trial))
            self._column_rates = np.maximum(rates, seen)
        return error


@compiled
def _learn(
    prices: Prices,
    response: Response,
    new_prices: Prices,
    new: Response,
    smoothing: float,
    is_taken: bool,
    elasticity: Floats,
    error: Floats,
) -> None:
    fading = _FADING if is_taken else 1.0
    for g in range(len(error)):
        error[g] = response.value[g] - new.value[g]
    for t in range(len(elasticity)):
        for g in range(len(error)):
            energy = new_prices.energy[t, g] - prices.energy[t, g]
            reserve = new_prices.reserve[t, g] - prices.reserve[t, g]
            status = new_prices.status[t, g] - prices.status[t, g]
            on, output, rise = response.on[t, g], response.output[t, g], energy - reserve
            error[g] -= output * energy + response.reserve[t, g] * reserve + on * status
            seen = (new.output[t, g] - output) * rise / (rise * rise + smoothing * smoothing)
            seen *= abs(new.on[t, g] - on) < 1e-3
            local = new.elasticity[t, g] * is_taken
            elasticity[t, g] = max(max(fading * elasticity[t, g], seen), local)
