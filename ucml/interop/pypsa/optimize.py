"""`ucml.optimize_pypsa`: PyPSA's own model, secured against outages by constraint generation."""

import inspect
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from ucml.errors import InputError
from ucml.interop.extras import require
from ucml.interop.pypsa import checks
from ucml.interop.pypsa.outages import Outages, chosen_branches
from ucml.interop.pypsa.relaxation import generate_on_relaxation
from ucml.interop.pypsa.security_limits import SecurityLimits


def optimize_pypsa(
    network: Any, snapshots: Any = None, *, branch_outages: Any = None, **kwargs: Any
) -> tuple[str, str]:
    """Optimise a PyPSA network so that no listed outage overloads a branch.

    This stands in for ``network.optimize.optimize_security_constrained``, at the same objective.
    It builds only the post-outage limits that some solution violates, and ends with a check of
    all of them.

    Parameters
    ----------
    network : pypsa.Network
        The results are written to it, as by ``network.optimize``.
    snapshots : list-like, optional
        As for ``network.optimize``.
    branch_outages : "n-1", names of lines, or pairs of component and name, optional
        The branches lost one at a time; ``"n-1"`` is every active line and transformer. One whose
        loss would split an island is skipped, with a warning. With none, this is
        ``network.optimize``: a solver treats the other limits as bounds, at no cost.
    **kwargs
        As for ``network.optimize``.

    Returns
    -------
    status, condition : str
        As from ``network.optimize``.

    Raises
    ------
    InputError
        If an outage is not an active branch, or the network has outages and also investment
        periods or scenarios.

    Examples
    --------
    >>> import pypsa
    >>> import ucml
    >>> network = pypsa.Network()
    >>> _ = network.add("Bus", ["a", "b"])
    >>> _ = network.add("Line", ["one", "two"], bus0="a", bus1="b", x=0.1, r=0.01, s_nom=100)
    >>> _ = network.add("Generator", ["g", "h"], bus=["a", "b"], p_nom=200, marginal_cost=[10, 50])
    >>> _ = network.add("Load", "town", bus="b", p_set=150)
    >>> ucml.optimize_pypsa(network, branch_outages="n-1", log_to_console=False)
    ('ok', 'optimal')
    >>> round(network.objective)
    3500
    """
    checks.require_network(network)
    if branch_outages is None:
        return network.optimize(snapshots, **kwargs)
    checks.require_one_topology(network)
    lost = chosen_branches(network, branch_outages)
    if not lost.any():
        return network.optimize(snapshots, **kwargs)
    if kwargs.pop("compute_infeasibilities", False):
        raise InputError(
            "compute_infeasibilities is not offered with branch_outages; call "
            "network.model.print_infeasibilities() afterwards"
        )

    all_duals = kwargs.pop("assign_all_duals", False)
    model, arguments = _create_model(network, snapshots, kwargs)
    outcome = _solve(model, SecurityLimits(network, Outages.of(network, lost)), arguments)
    # Only a solution that has passed the check reaches the network.
    if outcome[0] == "ok":
        network.optimize.assign_solution()
        network.optimize.assign_duals(all_duals)
        network.optimize.post_processing()
    return outcome


def _create_model(
    network: Any, snapshots: Any, given: dict[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """Build the model as ``network.optimize`` does, and return it with the solver's arguments."""
    defaults = require("pypsa").options.params.optimize

    def take(name: str) -> Any:
        value = given.pop(name, None)
        return getattr(defaults, name, None) if value is None else value

    create = network.optimize.create_model
    for_model = {
        name: given.pop(name) for name in inspect.signature(create).parameters & given.keys()
    }
    network.consistency_check(strict=["unknown_buses"])
    model = create(snapshots, **{"consistency_check": False, **for_model, **take("model_kwargs")})
    if (extra_functionality := given.pop("extra_functionality", None)) is not None:
        extra_functionality(network, pd.Index(model.parameters.snapshots.to_index()))
    arguments = {"solver_name": take("solver_name"), **take("solver_options")}
    if (log_to_console := take("log_to_console")) is not None:
        arguments["log_to_console"] = log_to_console
    return model, arguments | given


def _solve(model: Any, limits: SecurityLimits, arguments: dict[str, Any]) -> tuple[str, str]:
    """Solve, add the limits that the solution violates, and repeat until there are none."""
    with tempfile.TemporaryDirectory() as folder:
        warm_start = generate_on_relaxation(model, limits, arguments, Path(folder))
        while True:
            status, condition = model.solve(**warm_start | arguments)
            if status != "ok" or not limits.add_violated(limits.solution()).size:
                return status, condition
            limits.write_to_model()
            warm_start.pop("warmstart_fn", None)
