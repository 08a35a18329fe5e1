"""DC power flow: flows, PTDF and LODF from one sparse factorisation."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from ucml.arrays import Floats, Ints
from ucml.errors import InputError
from ucml.instance import topology
from ucml.instance.factors import (
    LANES,
    Factors,
    columns_of,
    couplings_of,
    factorise,
    flows_of,
    rows_of,
)
from ucml.instance.tables import Branches, Buses


@dataclass(frozen=True, eq=False)
class Network:
    """Flows as a function of injections. Each island's first bus takes up any imbalance."""

    factors: Factors
    island: Ints  # per bus, from 0; buses out of service count to island 0 and carry nothing
    islands: int
    susceptance: Floats  # MW per radian; 0 where out of service or without reactance
    fixed_flow: Floats  # MW that phase shifters drive with no injection
    circuits: Ints  # per branch

    @classmethod
    def from_branches(cls, buses: Buses, branches: Branches) -> Self:
        count, live = len(buses), branches.in_service
        labels = topology.components(count, branches.from_bus[live], branches.to_bus[live])
        served = np.flatnonzero(buses.in_service)
        island = np.zeros(count, dtype=np.int64)
        _, first, island[served] = np.unique(labels[served], return_index=True, return_inverse=True)
        has_angle = buses.in_service.astype(float)
        has_angle[served[first]] = 0

        # A branch without reactance ties two angles together, and its flow is one more unknown.
        ties = np.flatnonzero(live & (branches.reactance == 0))
        _refuse_loops(count, branches, ties)
        lines = np.flatnonzero(live & (branches.reactance != 0))
        susceptance = np.zeros(len(branches))
        susceptance[lines] = 1 / branches.reactance[lines]
        size, extra = count + len(ties), count + np.arange(len(ties))
        rows = np.tile(np.arange(len(branches)), 2)
        ends = np.r_[branches.from_bus, branches.to_bus]
        signs = np.repeat([1.0, -1.0], len(branches)) * has_angle[ends] * live[rows]
        shape = (len(branches), size)
        incidence = sparse.csr_array((signs, (rows, ends)), shape=shape)
        tie_flow = sparse.csr_array((np.ones(len(ties)), (ties, extra)), shape=shape)
        flow_map = sparse.diags_array(susceptance) @ incidence + tie_flow
        grounded = sparse.diags_array(np.r_[1 - has_angle, np.zeros(len(ties))])
        try:
            factors = factorise(
                incidence.T @ flow_map + tie_flow.T @ incidence + grounded, flow_map
            )
        except RuntimeError:
            raise InputError(
                "the DC power flow has no unique solution: positive and negative reactances "
                "cancel around a loop"
            ) from None

        fixed_flow = np.zeros(len(branches))
        shift = np.where(live, branches.shift, 0.0)
        if shift.any():
            flows_of(factors, np.arange(size), flow_map.T @ shift, fixed_flow)
            fixed_flow -= susceptance * shift
        return cls(factors, island, len(first), susceptance, fixed_flow, branches.circuits)

    @classmethod
    def from_ptdf(cls, ptdf: Floats) -> Self:
        branches, buses = ptdf.shape
        factors = factorise(sparse.eye_array(buses), sparse.csr_array(ptdf))
        zeros, circuits = np.zeros(branches), np.ones(branches, np.int64)
        return cls(factors, np.zeros(buses, np.int64), 1, zeros, zeros, circuits)

    def flows(self, injection: Floats) -> Floats:
        """MW from -> to on every branch, for a net injection in MW at every bus."""
        flows = np.empty(len(self.fixed_flow))
        flows_of(self.factors, np.arange(len(injection)), np.array(injection, dtype=float), flows)
        return flows + self.fixed_flow

    def ptdf(self, branches: Ints, buses: Ints) -> Floats:
        """Power transfer distribution factors: MW on each branch per MW injected at each bus."""
        solve = columns_of if len(branches) > max(len(buses), LANES) else rows_of
        return solve(self.factors, np.array(branches, np.int64), np.array(buses, np.int64))

    def lodf(self, outages: Ints) -> Floats:
        """Line outage distribution factors, shaped (outages, branches).

        Each is the part of the lost branch's flow that moves to another branch. An outage acts
        like the phase shift that brings the branch's own flow to zero, which also holds for a
        branch without reactance. Of parallel circuits one is lost, and the branch's own factor
        scales the flow on the others to compare with the rating of all.
        """
        response = couplings_of(self.factors, np.array(outages, np.int64))
        own = np.arange(len(outages)), outages
        scale, own_factor = self.lodf_scale(outages, response[own])
        response *= scale[:, None]
        response[own] = own_factor
        return response

    def lodf_scale(self, outages: Ints, own_coupling: Floats) -> tuple[Floats, Floats]:
        """Per outage, what turns its row of ``F inv(A) F'`` into LODF, and its own factor."""
        circuits, susceptance = self.circuits[outages], self.susceptance[outages]
        is_bypassed = (circuits > 1) & (susceptance == 0)
        scale = 1 / np.where(is_bypassed, np.inf, circuits * susceptance - own_coupling)
        own = np.where(is_bypassed, 1 / np.maximum(circuits - 1, 1), own_coupling * scale)
        return scale, np.where(circuits == 1, -1.0, own)

    def totals(self, values: Floats) -> Floats:
        """Sum a value per bus over each island."""
        return np.bincount(self.island, values, self.islands).astype(float, copy=False)


def _refuse_loops(buses: int, branches: Branches, ties: Ints) -> None:
    if len(ties):
        looped = ties[~topology.bridges(buses, branches.from_bus[ties], branches.to_bus[ties])]
        if len(looped):
            names = ", ".join(map(str, branches.ids[looped[:10]]))
            raise InputError(
                f"branches {names} form a loop with no reactance, so their flows are not "
                "determined; give one of them a reactance or take it out of service"
            )
