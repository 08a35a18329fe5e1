"""What all relaxations of one day have in common: its units, columns and families of rows."""

import numpy as np

from ucml.commitment.day.lagrangian.columns import fixed_columns
from ucml.commitment.day.lagrangian.families.balance import Balance
from ucml.commitment.day.lagrangian.families.constraints import Constraints
from ucml.commitment.day.lagrangian.families.covers import Covers
from ucml.commitment.day.lagrangian.families.network import LineLimits, UnitBounds
from ucml.commitment.day.lagrangian.families.reserve import Deliverable, Reserves
from ucml.commitment.day.lagrangian.families.storage import StorageLevels
from ucml.commitment.day.lagrangian.ramps import Ramps
from ucml.commitment.day.lagrangian.rows import Family
from ucml.commitment.day.lagrangian.settled import Offers
from ucml.commitment.day.lagrangian.unit_data import unit_data
from ucml.commitment.day.limit_pool import LimitPool
from ucml.instance.flow_check import FlowCheck


class Base:
    def __init__(self, pool: LimitPool, check: FlowCheck) -> None:
        self.pool, self.day = pool, pool.day
        day = pool.day
        self.fixed = fixed_columns(day)
        self.balance, self.reserves = Balance(day), Reserves(day, self.fixed)
        deliverable = Deliverable(self.reserves)
        self.limits = LineLimits(pool, check)
        self.unit_bounds = UnitBounds(pool, self.limits)
        self.covers = Covers(pool, self.fixed, self.limits)
        self.ramps = Ramps(day, deliverable)
        self.units = unit_data(day, self.ramps.curve)
        self.offers = Offers.of(day, self.units)
        self.by_size = np.argsort(-self.units.size, kind="stable")
        self.constraints = Constraints(day, pool.constraints, self.units.size)
        # They are asked for broken rows in this order.
        self.families: tuple[Family, ...] = (
            self.balance,
            self.reserves,
            deliverable,
            StorageLevels(day, self.fixed),
            self.limits,
            self.unit_bounds,
            self.covers,
            self.constraints,
        )
