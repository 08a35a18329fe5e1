"""``hydra/sweeper=optuna``: a sweep that searches for the best value of one figure.

Hydra's sweeper proposes the trials. This gives it the figure, and keeps the study in the sweep's
folder, so that the same command goes on after a kill.
"""

import json
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import optuna
from filelock import FileLock
from omegaconf import DictConfig, OmegaConf
from optuna.trial import TrialState

from ucml.arrays import as_count
from ucml.cli import config, sweep
from ucml.cli.arguments import Arguments, quoted
from ucml.cli.sweep_job import JOB_FILE, SweepJob
from ucml.cli.terminal import say
from ucml.errors import InputError, UcmlError
from ucml.formats.store import fingerprint
from ucml.formats.wording import counted
from ucml.formats.writing import locked

_INTERRUPTED = "interrupted"  # marks a trial that a kill cut short, which is then tried again
_NOT_OF_THE_STUDY = ("out", "overwrite", "workers", "scheduler", "trust", "datasets", "logger")
_BEFORE_THE_TEST = ("training", "calibration")  # sections of an evaluation


@dataclass
class Trial:
    """What the sweeper calls. None, for a job that failed or lacks the figure, fails the trial."""

    job: SweepJob
    objective: str

    def __call__(self, composed: DictConfig) -> float | None:
        name = self.job.current()["name"]
        # Two trials may draw the same values, and then the second takes the first one's result.
        with FileLock(self.job.folder / f".{name}.lock"):
            if self.job(composed)["status"] not in (0, 3):
                return None
        return _figures_in(self.job.folder / name).get(self.objective)


def launch(command: str, hydra: Any, composed: DictConfig, arguments: Arguments) -> int:
    sweeper, swept = composed.hydra.sweeper, sweep.sweeping(hydra, composed, arguments)
    wanted = as_count(sweeper.n_trials, "hydra.sweeper.n_trials")
    at_once = as_count(sweeper.n_jobs, "hydra.sweeper.n_jobs")
    objective = _checked_objective(command, composed, swept)
    job = sweep.job_of(command, composed, arguments, list(swept), min(at_once, wanted))
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with locked(job.folder), warnings.catch_warnings(action="ignore"):
        study, overrides = _study(composed, job, [o.input_line for o in swept.values()])
        _requeue_interrupted(study)
        done = len(_tried(study))
        say("search", f"{counted(wanted, 'trial')} in {job.folder}" + f", {done} done" * (done > 0))
        while (left := wanted - len(_tried(study))) > 0:
            # Until a trial has had the figure, few are run, since its name may be mistyped.
            count = left if _complete(study) else min(left, at_once)
            more = [f"hydra.sweeper.n_trials={count}", *_new_seed(sweeper, study)]
            try:
                sweep.multirun(hydra, composed, job, Trial(job, objective), *overrides, *more)
            except ValueError as error:  # the sweeper asks for the best trial, even of none
                if _complete(study) or len(_tried(study)) < wanted - left + count:
                    raise InputError(f"hydra/sweeper=optuna: {error}") from None
                _require_figure(job.folder, objective)
    return _conclude(study, job, objective)


def _checked_objective(command: str, composed: DictConfig, swept: dict[str, Any]) -> str:
    if command != "run":
        raise InputError("hydra/sweeper=optuna goes with ucml run")
    if composed.objective is None:
        raise InputError(
            "objective= is missing: name a figure, as in objective=calibration.epsilon"
        )
    if OmegaConf.is_list(composed.hydra.sweeper.direction):
        raise InputError("hydra.sweeper.direction must be minimize or maximize, for one objective")
    if composed.hydra.sweeper.sampler._target_.endswith(".GridSampler"):
        # The sweeper crashes if a grid's last trial fails.
        raise InputError("a grid needs no Optuna: leave out hydra/sweeper= and objective=")
    if not swept:
        raise InputError("nothing to search: give a range, as in 'classifier.k=range(1,30)'")
    return str(composed.objective)


def _study(composed: DictConfig, job: SweepJob, ranges: list[str]) -> tuple[Any, list[str]]:
    """The study, and the overrides that make the sweeper use it. Other settings begin another."""
    sweeper, values = composed.hydra.sweeper, config.resolved(composed, job.arguments)
    direction = getattr(sweeper.direction, "name", sweeper.direction)
    settings = {key: value for key, value in values.items() if key not in _NOT_OF_THE_STUDY}
    name = sweeper.study_name or f"ucml-{fingerprint([settings, ranges, direction])[:8]}"
    storage = sweeper.storage or f"sqlite:///{job.folder / 'optuna.db'}"
    try:
        study = optuna.create_study(
            storage=storage, study_name=name, direction=direction, load_if_exists=True
        )
    except Exception as error:  # each kind of database has errors of its own
        raise InputError(f"cannot open the study in {storage}: {error}".splitlines()[0]) from None
    own = {"study_name": quoted(name), "storage": quoted(storage), "max_failure_rate": 1.0}
    return study, [f"hydra.sweeper.{key}={value}" for key, value in own.items()]


def _requeue_interrupted(study: Any) -> None:
    """With the same values, a trial finds its folder and whatever was saved there."""
    for trial in study.get_trials(states=[TrialState.RUNNING]):
        optuna.Trial(study, trial._trial_id).set_user_attr(_INTERRUPTED, True)
        study.tell(trial.number, state=TrialState.FAIL)
        study.enqueue_trial(trial.params)


def _new_seed(sweeper: DictConfig, study: Any) -> list[str]:
    """A sampler that began again from the same seed would draw the same values again."""
    seed = sweeper.sampler.get("seed")
    return [] if seed is None else [f"hydra.sweeper.sampler.seed={seed + len(study.trials)}"]


def _tried(study: Any) -> list[Any]:
    ended = study.get_trials(states=[TrialState.COMPLETE, TrialState.FAIL])
    return [trial for trial in ended if _INTERRUPTED not in trial.user_attrs]


def _complete(study: Any) -> list[Any]:
    return study.get_trials(states=[TrialState.COMPLETE])


def _require_figure(folder: Path, objective: str) -> None:
    known = {key for file in folder.glob("*/evaluation.json") for key in _figures_in(file.parent)}
    if known and objective not in known:
        near = [key for key in sorted(known) if key.endswith(f".{objective}")][:3]
        near = near or get_close_matches(objective, known, 3, 0)
        raise InputError(
            f"objective={objective} is no figure of evaluation.json; did you mean "
            f"{' or '.join(near)}?"
        )


def _figures_in(run: Path) -> dict[str, float | None]:
    return dict(_numbers(json.loads((run / "evaluation.json").read_bytes())))


def _numbers(section: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, float | None]]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _numbers(value, f"{prefix}{key}.")
        elif isinstance(value, int | float | None):
            yield prefix + key, value


def _conclude(study: Any, job: SweepJob, objective: str) -> int:
    tried, complete = _tried(study), _complete(study)
    print(f"{len(complete)} of {counted(len(tried), 'trial')} finished")
    for file in sorted(job.folder.glob(f"*/{JOB_FILE}")) if len(complete) < len(tried) else ():
        if (record := json.loads(file.read_bytes()))["status"] not in (0, 3):
            say("failed", f"{record['name']}: {record['message']}")
    if not complete:
        raise UcmlError(f"no trial gave a value for {objective}")
    point = {key.lstrip("+"): str(value) for key, value in study.best_params.items()}
    best = job.unfinished([point[key] for key in job.swept], "")
    values = " ".join(f"{key}={value}" for key, value in best["overrides"].items())
    say("best", f"{objective} is {study.best_value:.4g} with {values}")
    say("model", str(job.folder / best["name"] / "model"))
    if objective.partition(".")[0] not in _BEFORE_THE_TEST:
        say("", "it was chosen on the test split, so judge it on other data")
    sweep.point_to_report(job.folder)
    return 0 if len(complete) == len(tried) else 1
