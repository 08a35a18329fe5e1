"""Seeded PyPSA networks, on which PyPSA's own optimum is the reference."""

import numpy as np
import pandas as pd

QUIET = {"log_to_console": False}
EXACT = {**QUIET, "mip_rel_gap": 0.0}


def meshed(seed, periods=4):
    """Six buses in a ring with two chords. Dear units at the loads keep it feasible."""
    import pypsa

    rng, network = np.random.default_rng(seed), pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=periods, freq="h"))
    buses = pd.Index(list("abcdef"))

    def series(low, high, names):
        return pd.DataFrame(rng.uniform(low, high, (periods, len(names))), network.snapshots, names)

    network.add("Bus", buses, v_nom=100)
    lines = pd.Index(["ab", "bc", "cd", "de", "ef", "fa", "ad"])
    network.add(
        "Line", lines, bus0=list(lines.str[0]), bus1=list(lines.str[1]), x=rng.uniform(2, 9, 7),
        r=0.1, s_nom=rng.uniform(50, 110, 7), s_max_pu=series(0.7, 1, lines),
    )  # fmt: skip
    network.add("Transformer", "be", bus0="b", bus1="e", x=0.05, r=0.001, s_nom=70)
    towns = buses[2:]
    network.add("Load", towns, bus=list(towns), p_set=series(5, 110, towns))
    network.add("Generator", towns + " peak", bus=list(towns), p_nom=200, marginal_cost=200)
    coal = pd.Index(["coal 1", "coal 2", "coal 3"])
    network.add(
        "Generator", coal, bus=list("abd"), p_nom=rng.uniform(80, 160, 3), carrier="coal",
        marginal_cost=series(10, 60, coal),
    )  # fmt: skip
    network.add("Generator", "wind", bus="a", p_nom=90, p_max_pu=series(0, 1, ["wind"])["wind"])
    return network


def commit(network, seed):
    """Make the coal units committable, with every rule that ties periods together."""
    rng, coal = np.random.default_rng([seed, 1]), ["coal 1", "coal 2", "coal 3"]
    least, was_on = rng.uniform(0.3, 0.6, 3), rng.random(3) < 0.5
    up, down = rng.uniform(0.15, 0.4, (2, 3))
    rules = {
        "committable": True,
        "p_min_pu": least,
        "stand_by_cost": rng.uniform(0, 900, 3),
        "start_up_cost": rng.uniform(0, 900, 3),
        "shut_down_cost": rng.uniform(0, 200, 3),
        "min_up_time": rng.integers(0, 4, 3),
        "min_down_time": rng.integers(0, 4, 3),
        "up_time_before": was_on * rng.integers(1, 4, 3),
        "down_time_before": ~was_on * rng.integers(0, 4, 3),
        "ramp_limit_up": up,
        "ramp_limit_down": down,
        "ramp_limit_start_up": least + up * rng.random(3),
        "ramp_limit_shut_down": least + down * rng.random(3),
    }
    if "p_init" in network.generators:
        rules["p_init"] = np.where(
            rng.random(3) < 0.5, np.nan, least * network.generators.p_nom[coal]
        )
    else:  # PyPSA 1.0 has no ramp into the first snapshot
        rules["ramp_limit_start_up"] = np.where(was_on, rules["ramp_limit_start_up"], 1.0)
        rules["ramp_limit_up"] = np.where(was_on, up, 1.0)
    for name, values in rules.items():
        network.generators.loc[coal, name] = values
    # A sink keeps the day feasible whatever must run.
    network.add(
        "Generator",
        ["dump a", "dump b", "dump d"],
        bus=list("abd"),
        p_nom=200,
        sign=-1,
        marginal_cost=30,
    )


def add_storage_and_links(network, seed):
    """A lossy one-way link, a two-way one, a storage unit, and a store on a bus of its own."""
    rng = np.random.default_rng([seed, 2])
    target = pd.Series(np.nan, network.snapshots)
    target.iloc[-1] = rng.uniform(0, 10)
    network.add(
        "StorageUnit", "hydro", bus="e", p_nom=rng.uniform(20, 50), p_min_pu=-0.8, max_hours=1.5,
        efficiency_store=rng.uniform(0.8, 1), efficiency_dispatch=rng.uniform(0.8, 1),
        standing_loss=0.03, state_of_charge_initial=rng.uniform(0, 30), marginal_cost=2,
        state_of_charge_set=target,
    )  # fmt: skip
    network.add("Bus", "cells", carrier="battery")
    network.add(
        "Store", "battery", bus="cells", e_nom=rng.uniform(20, 60), e_min_pu=0.1, e_initial=10,
        standing_loss=0.01, marginal_cost=1.5,
    )  # fmt: skip
    network.add(
        "Link", ["cable", "tie", "charger", "inverter"], bus0=["a", "c", "c", "cells"],
        bus1=["e", "b", "cells", "c"], p_nom=rng.uniform(10, 40, 4), p_min_pu=[0, -1, 0, 0],
        efficiency=[0.95, 1, 0.9, 0.92], marginal_cost=[3, 0, 0, 0.5],
    )  # fmt: skip
