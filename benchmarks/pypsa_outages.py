"""Time `ucml.optimize_pypsa` against PyPSA's own calls, and print the table for the docs.

    python benchmarks/pypsa_outages.py [NETWORK.nc]

The default network is pglib-opf's 500_goc. Any other is a file that PyPSA can open, such as
SciGRID-DE from ``examples/networks`` in PyPSA's source distribution. Every bus may shed load at a
price, so that each case is feasible. Both sides use HiGHS through linopy's direct interface,
which is the faster one for PyPSA.
"""

import logging
import os
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import contextmanager
from statistics import median

import numpy as np
import pandas as pd
import pypsa

import ucml
from ucml.instance.topology import bridges

CASE, HOURS, SHED_PRICE = "500_goc", 24, 1000.0
SECURED_SNAPSHOTS = 3  # PyPSA's model grows by about a million rows with each
REPEATS_WITHOUT_OUTAGES = 3
OPTIONS = {"log_to_console": False, "io_api": "direct"}


def from_case(name: str) -> pypsa.Network:
    """A case with its linear costs, under a load that swings from 70% to 100% of its own."""
    grid, network = ucml.load_case(name, costs="linear"), pypsa.Network(name=name)
    network.set_snapshots(range(HOURS))
    buses, lines, units = pd.Index(grid.bus_ids.astype(str)), grid.branches, grid.units
    network.add("Bus", buses)
    live = lines.in_service
    network.add(
        "Line",
        lines.ids[live].astype(str),
        bus0=list(buses[lines.from_bus[live]]),
        bus1=list(buses[lines.to_bus[live]]),
        x=lines.reactance[live],
        s_nom=lines.rating[live],
    )
    live = units.in_service
    network.add(
        "Generator",
        units.ids[live].astype(str),
        bus=list(buses[units.bus[live]]),
        p_nom=units.p_max[live],
        marginal_cost=grid.cost_curves().slopes[live, 0],
    )
    level = 0.85 + 0.15 * np.cos(2 * np.pi * np.arange(HOURS) / HOURS)
    load = pd.DataFrame(np.outer(level, grid.load), network.snapshots, buses)
    network.add("Load", buses, bus=list(buses), p_set=load)
    return network


def lines_on_loops(network: pypsa.Network) -> pd.Index:
    """The lines whose loss splits no island. PyPSA has no outage factors for the others."""
    branches = pd.concat([network.lines, network.transformers])
    ends = (network.buses.index.get_indexer(branches[end]) for end in ("bus0", "bus1"))
    return network.lines.index[~bridges(len(network.buses), *ends)[: len(network.lines)]]


@contextmanager
def silenced():
    """HiGHS prints its banner whatever its options say."""
    saved = os.dup(1)
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def timed(network: pypsa.Network, optimise: Callable) -> tuple[float, float, int]:
    """Seconds, objective and rows in the solver's model, on a copy of the network."""
    copy = network.copy()
    with silenced():
        began = time.perf_counter()
        outcome = optimise(copy)
        seconds = time.perf_counter() - began
    if outcome != ("ok", "optimal"):
        sys.exit(f"the optimisation ended with {outcome}")
    return seconds, copy.objective, copy.model.solver_model.getNumRow()


def compare(network: pypsa.Network, snapshots: int, outages: pd.Index | None) -> str:
    """One row of the table. The two sides take turns, so that drift falls on both alike."""
    options = {"snapshots": network.snapshots[:snapshots], **OPTIONS}

    def pypsa_call(copy):
        if outages is None:
            return copy.optimize(**options)
        return copy.optimize.optimize_security_constrained(branch_outages=outages, **options)

    def ucml_call(copy):
        return ucml.optimize_pypsa(copy, branch_outages=outages, **options)

    repeats = REPEATS_WITHOUT_OUTAGES if outages is None else 1
    runs = [[timed(network, call) for call in (ucml_call, pypsa_call)] for _ in range(repeats)]
    ours, theirs = (median(run[side][0] for run in runs) for side in (0, 1))
    (_, our_cost, our_rows), (_, their_cost, their_rows) = runs[0]
    cells = [
        len(options["snapshots"]),
        0 if outages is None else len(outages),
        f"{theirs:.1f}",
        f"{ours:.1f}",
        f"{theirs / ours:.2f}",
        f"{their_rows:,}",
        f"{our_rows:,}",
        f"{abs(our_cost / their_cost - 1):.0e}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    warnings.simplefilter("ignore", FutureWarning)
    logging.disable(logging.WARNING)
    network = pypsa.Network(sys.argv[1]) if len(sys.argv) > 1 else from_case(CASE)
    buses = network.buses.index
    network.add("Generator", buses + " shed", bus=list(buses), p_nom=1e4, marginal_cost=SHED_PRICE)
    outages = lines_on_loops(network)
    # Imports and compiled code load here, outside the timings.
    compare(network, 1, outages[:1])

    print(f"{network.name}: {len(buses)} buses; PyPSA {pypsa.__version__}\n")
    print(
        "| snapshots | outages | PyPSA, s | ucml, s | speed-up | PyPSA's rows | ucml's rows "
        "| objectives differ by |\n" + "|---:" * 8 + "|"
    )
    print(compare(network, HOURS, None), flush=True)
    print(compare(network, SECURED_SNAPSHOTS, outages))


if __name__ == "__main__":
    main()
