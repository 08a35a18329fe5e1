"""Small random grids, and right answers for them that owe nothing to ucml.

The network comes from PYPOWER in angle form, statuses are explicit or enumerated, and an outage
is a second network with the branch really removed.
"""

from itertools import product

import numpy as np
from pypower.makeBdc import makeBdc
from scipy.optimize import linprog

import ucml

PD, GS, PMAX, PMIN, RATE_A, RATE_B, STATUS = 2, 4, 8, 9, 5, 6, 10


def random_case(seed, units=4):
    """Twin lines, a phase shifter, a tap, Pmin above and below 0, a negative load, a shunt."""
    random = np.random.default_rng(seed)
    size = int(random.integers(4, 8))
    ends = [(k, (k + 1) % size) for k in range(size)] + [(0, 1), (0, 2), (size - 1, size)]
    homes = [*random.integers(0, size + 1, units)]
    buses = size + 1
    if seed % 3 == 0:  # a second island
        ends, homes[-1], buses = [*ends, (buses, buses + 1)], buses, buses + 2
    bus = np.zeros((buses, 13))
    bus[:, 0], bus[:, 1], bus[0, 1] = np.arange(buses), 1, 3
    bus[:, PD], bus[1, PD], bus[2, GS] = random.uniform(10, 45, buses), -15, 3
    branch = np.zeros((len(ends), 13))
    branch[:, :2], branch[:, 3], branch[:, STATUS] = ends, random.uniform(0.05, 0.3, len(ends)), 1
    branch[:, RATE_A] = random.uniform(45, 120, len(ends))
    branch[:, RATE_B] = 1.6 * branch[:, RATE_A] * (random.random(len(ends)) < 0.8)
    branch[size] = branch[0]
    branch[1, 9], branch[2, 8], branch[3, RATE_A] = random.uniform(-4, 4), 1.05, 0
    gen = np.zeros((units, 21))
    gen[:, 0], gen[:, 7], gen[:, PMAX] = homes, 1, random.uniform(90, 170, units)
    gen[:, PMIN] = gen[:, PMAX] * random.uniform(0.15, 0.5, units)
    gen[0, PMIN], gen[1, PMIN] = 0, -20 if seed % 4 == 1 else gen[1, PMIN]
    mw = np.linspace(gen[:, PMIN], gen[:, PMAX], 3).T
    slopes = np.sort(random.uniform(10, 50, (units, 2)))
    cost = np.c_[random.uniform(0, 900, units), slopes * np.diff(mw)].cumsum(axis=1)
    cost[0] -= cost[0, 0] * (seed % 2)
    points = np.stack([mw, cost], axis=2).reshape(units, -1)
    gencost = np.c_[np.tile([1, 0, 0, 3], (units, 1)), points]
    return {"bus": bus, "gen": gen, "branch": branch, "gencost": gencost}


def as_grid(case, folder):
    tables = {name: table.copy() for name, table in case.items()}
    for name, columns in (("bus", 1), ("gen", 1), ("branch", 2)):
        tables[name][:, :columns] += 1
    text = "function mpc = random\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    for name, table in tables.items():
        rows = ";\n".join(" ".join(map(repr, row)) for row in table.tolist())
        text += f"mpc.{name} = [\n{rows};\n];\n"
    (folder / "random.m").write_text(text)
    return ucml.load_case(folder / "random.m")


def network(case, outage=None):
    """Injections and flows in MW, as ``matrix @ angles + offset``."""
    branch = case["branch"].copy()
    if outage is not None:
        branch[outage, STATUS] = 0
    b_bus, b_flow, p_bus, p_flow = makeBdc(100, case["bus"], branch)
    return 100 * b_bus.toarray(), 100 * p_bus, 100 * b_flow.toarray(), 100 * p_flow


def flows(case, dispatch, load=None, outage=None):
    bus = case["bus"]
    b_bus, p_bus, b_flow, p_flow = network(case, outage)
    supply = np.bincount(case["gen"][:, 0].astype(int), dispatch, len(bus))
    injection = supply - (bus[:, PD] if load is None else load) - bus[:, GS] - p_bus
    angles = np.linalg.lstsq(b_bus, injection, rcond=1e-10)[0]
    assert np.allclose(b_bus @ angles, injection, atol=1e-5), "some island is out of balance"
    return b_flow @ angles + p_flow


class Lp:
    """Columns: output, status and cost per unit, load per bus, and angles per network."""

    def __init__(self, case, outages=(), load_range=0.0, cost_bound=None):
        bus, gen, branch = case["bus"], case["gen"], case["branch"]
        g, n = len(gen), len(bus)
        eye = np.eye(3 * g + n * (2 + len(outages)))
        x, u, z, load, *angles = np.split(eye, np.cumsum([g, g, g, n, *[n] * len(outages), n])[:-1])
        self.cost, self.units = z.sum(axis=0), g
        below = [(x - gen[:, [PMAX]] * u, 0), (gen[:, [PMIN]] * u - x, 0)]
        mw, cost = case["gencost"][:, 4::2], case["gencost"][:, 5::2]
        for k, slope in enumerate((np.diff(cost) / np.diff(mw)).T):
            below.append((slope[:, None] * x + (cost[:, k] - slope * mw[:, k])[:, None] * u - z, 0))
        if cost_bound is not None:
            below.append((self.cost[None], cost_bound))
        equal, self.limits = [], {}
        supply = (gen[:, 0] == np.arange(n)[:, None]) @ x
        for outage, theta in zip([None, *outages], angles, strict=True):
            b_bus, p_bus, b_flow, p_flow = network(case, outage)
            equal.append((supply - load - b_bus @ theta, bus[:, GS] + p_bus))
            rating = branch[:, RATE_A]
            if outage is not None:
                rating = np.where(branch[:, RATE_B] > 0, branch[:, RATE_B], rating)
            for line, sign in product(np.flatnonzero(rating), (1, -1)):
                if line != outage:
                    row = sign * b_flow[line] @ theta, rating[line] - sign * p_flow[line]
                    self.limits[line, sign, -1 if outage is None else outage] = row
                    below.append((row[0][None], row[1]))
        self.rows = [
            part
            for pairs in (below, equal)
            for part in (
                np.vstack([a for a, _ in pairs]),
                np.concatenate([np.broadcast_to(b, len(a)) for a, b in pairs]),
            )
        ]
        self.bounds = np.tile([-np.inf, np.inf], (len(eye), 1))
        swing = load_range * np.abs(bus[:, PD])
        self.bounds[3 * g : 3 * g + n] = np.c_[bus[:, PD] - swing, bus[:, PD] + swing]

    def least(self, objective, status=None):
        """inf if the LP is empty."""
        status = np.full(self.units, -1) if status is None else np.array(status)
        self.bounds[self.units : 2 * self.units] = np.c_[status == 1, status != 0]
        result = linprog(objective, *self.rows, bounds=self.bounds)
        assert result.status in (0, 2), result.message
        return result.fun if result.status == 0 else np.inf

    def optimum(self):
        """The UC's, by trying every commitment."""
        return min(self.least(self.cost, on) for on in product((0, 1), repeat=self.units))

    def verdicts(self, status=None):
        """The limits that must be kept, and those that may be."""
        slack = {key: room + self.least(-row, status) for key, (row, room) in self.limits.items()}
        return tuple({key for key, mw in slack.items() if mw < most} for most in (1e-6, 1e-2))


def kept_by(screening):
    limits = screening.limits
    return set(zip(limits.branch, limits.sign, limits.outage, strict=True))
