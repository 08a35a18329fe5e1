"""``--multirun``: a job for each combination of values, through one of Hydra's launchers."""

import os
import shlex
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import JobReturn, JobStatus
from omegaconf import DictConfig

from ucml.cli import config
from ucml.cli.arguments import Arguments, quoted
from ucml.cli.catalog import COMMANDS
from ucml.cli.sweep_job import JOB_FILE, SweepJob
from ucml.errors import InputError, UcmlError, printable
from ucml.formats.store import fingerprint
from ucml.formats.wording import counted
from ucml.formats.writing import locked, write_json
from ucml.parallel import cores


def launch(command: str, hydra: Any, composed: DictConfig, arguments: Arguments) -> int:
    if command in ("inspect", "report"):
        raise InputError(f"ucml {command} has nothing to sweep")
    if composed.get("objective") is not None:
        raise InputError("objective= goes with hydra/sweeper=optuna")
    if (size := composed.hydra.sweeper.get("max_batch_size")) is not None and size < 1:
        raise InputError(f"hydra.sweeper.max_batch_size must be at least 1, not {size}")
    swept = _swept_values(hydra, composed, arguments)
    points = list(product(*swept.values()))
    at_once = min(len(points), size or len(points))
    job = job_of(command, composed, arguments, list(swept), at_once)
    with locked(job.folder):
        print(printable(f"sweep     {counted(len(points), 'job')} in {job.folder}"), flush=True)
        batches = multirun(hydra, composed, job, job)
        records = _records(job, points, [done.return_value for batch in batches for done in batch])
        if command == "day":
            from ucml.cli.day_comparison import compare_jobs  # it loads the solvers

            compare_jobs(job.folder, records)
    failed = [record for record in records if record["status"] not in (0, 3)]
    print(f"{len(records) - len(failed)} of {counted(len(records), 'job')} finished")
    for record in failed:
        print(printable(f"ucml: error: {record['name']}: {record['message']}"), file=sys.stderr)
    if command in ("run", "evaluate") and len(failed) < len(records):
        point_to_report(job.folder)
    return next((s for s in (1, 2, 3) if s in {record["status"] for record in records}), 0)


def job_of(
    command: str, composed: DictConfig, arguments: Arguments, swept: list[str], at_once: int
) -> SweepJob:
    # The same sweep finds its own folder again, and another does not.
    words = [arguments.restore(word) for word in arguments.overrides]
    words += [arguments.config_name] * (arguments.config_name is not None)
    out = config.resolved(composed, arguments)["out"] or f"runs/sweep-{fingerprint(words)[:8]}"
    owner = os.getpid() if "n_jobs" in composed.hydra.launcher else None
    each = _cores_each(composed, at_once)
    return SweepJob(command, arguments, Path.cwd(), Path(out).absolute(), swept, each, owner)


def multirun(hydra: Any, composed: DictConfig, job: SweepJob, task: Any, *more: str) -> Any:
    """Have Hydra call ``task`` for each point of the job's sweep, with these further overrides."""
    name = job.arguments.config_name or COMMANDS[job.command].config
    overrides = [*job.arguments.overrides, f"hydra.sweep.dir={quoted(str(job.folder))}", *more]
    try:
        with _lost_jobs_return_nothing(composed):
            return hydra.multirun(name, task, overrides)
    except BrokenExecutor:
        raise UcmlError("the launcher was killed; the same command goes on from here") from None


def point_to_report(folder: Path) -> None:
    print(printable(f"Compare them with: ucml report out={shlex.quote(str(folder))}"))


def sweeping(hydra: Any, composed: DictConfig, arguments: Arguments) -> dict[str, Any]:
    """The overrides that give a key several values, from the config and the command line."""
    listed = [f"{key}={value}" for key, value in (composed.hydra.sweeper.params or {}).items()]
    parser = OverridesParser.create(hydra.config_loader)
    by_key = {o.key_or_group: o for o in parser.parse_overrides(listed + arguments.overrides)}
    return {key: override for key, override in by_key.items() if override.is_sweep_override()}


def _swept_values(hydra: Any, composed: DictConfig, arguments: Arguments) -> dict[str, list[str]]:
    swept = {}
    for key, override in sweeping(hydra, composed, arguments).items():
        if not override.is_discrete_sweep():
            raise InputError(
                f"{override.input_line}: list the values, use range(), or add hydra/sweeper=optuna"
            )
        swept[key] = list(override.sweep_string_iterator())
        if not swept[key]:
            raise InputError(f"{override.input_line} gives no value to sweep")
    return swept


@contextmanager
def _lost_jobs_return_nothing(composed: DictConfig) -> Iterator[None]:
    """Hydra's submitit launcher raises at the first job that left no result, and has no hook."""
    if "submitit_folder" not in composed.hydra.launcher:
        yield
        return
    from submitit import Job
    from submitit.core.utils import FailedJobError, UncompletedJobError

    results = Job.results

    def results_or_nothing(job: Any) -> list[Any]:
        try:
            return results(job)
        except (FailedJobError, UncompletedJobError):
            return [JobReturn(status=JobStatus.COMPLETED)]

    Job.results = results_or_nothing
    try:
        yield
    finally:
        Job.results = results


def _records(job: SweepJob, points: list[tuple[str, ...]], returned: list[Any]) -> list[Any]:
    """A record for each point of the sweep, whether or not its job lived to return one."""
    records = {record["name"]: record for record in returned if record is not None}
    in_order = {}
    for point in points:
        lost = job.unfinished(point, "killed or out of time; see the logs in .submitit")
        if lost["name"] not in records:
            records[lost["name"]] = lost
            if not job.has_results(lost):
                write_json(job.folder / lost["name"] / JOB_FILE, lost)
        in_order[lost["name"]] = records[lost["name"]]
    return list((in_order | records).values())


def _cores_each(composed: DictConfig, jobs: int) -> int:
    launcher = composed.hydra.launcher
    if "n_jobs" in launcher:
        at_once = launcher.n_jobs if launcher.n_jobs > 0 else cores()
        return max(1, cores() // min(at_once, jobs))
    return launcher.cpus_per_task or 1 if "cpus_per_task" in launcher else cores()
