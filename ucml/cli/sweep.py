"""``--multirun``. Each job has its own process, so that even a crash loses no other."""

import json
import math
import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig

from ucml.cli import config
from ucml.cli.arguments import Arguments, quoted
from ucml.cli.catalog import COMMANDS
from ucml.errors import InputError
from ucml.formats.store import fingerprint
from ucml.formats.writing import link_folder, locked, write_json
from ucml.parallel import ONE_THREAD, cores, exit_with

JOB_FILE = "job.json"


def launch(command: str, hydra: Any, composed: DictConfig, arguments: Arguments) -> int:
    values = config.resolved(composed, arguments)
    if command in ("inspect", "report"):
        raise InputError(f"ucml {command} has nothing to sweep")
    # The same sweep finds its own folder again, and another does not.
    words = fingerprint([arguments.restore(word) for word in arguments.overrides])
    folder = Path(values["out"] or f"runs/sweep-{words[:8]}").absolute()
    listed = [f"{key}={value}" for key, value in (composed.hydra.sweeper.params or {}).items()]
    parsed = {
        o.key_or_group: o
        for o in OverridesParser.create().parse_overrides(listed + arguments.overrides)
    }
    swept = {
        key: len(list(o.sweep_iterator())) for key, o in parsed.items() if o.is_sweep_override()
    }
    count = math.prod(swept.values())
    owner = os.getpid() if "n_jobs" in composed.hydra.launcher else None
    each = _cores_each(composed, count)
    job = _Job(command, arguments, Path.cwd(), folder, list(swept), each, owner)
    with locked(folder):
        print(f"sweep     {count} jobs in {folder}", flush=True)
        overrides = [*arguments.overrides, f"hydra.sweep.dir={quoted(str(folder))}"]
        [returns] = hydra.multirun(COMMANDS[command].config, job, overrides)
    jobs = [done.return_value for done in returns]
    failed = [done for done in jobs if done["status"] not in (0, 3)]
    print(f"{len(jobs) - len(failed)} of {len(jobs)} jobs finished")
    for done in failed:
        print(f"ucml: error: {done['name']}: {done['message']}", file=sys.stderr)
    if command in ("run", "evaluate") and len(failed) < len(jobs):
        print(f"Compare them with: ucml report out={shlex.quote(str(folder))}")
    return next((s for s in (1, 2, 3) if s in {done["status"] for done in jobs}), 0)


def _cores_each(composed: DictConfig, jobs: int) -> int:
    launcher = composed.hydra.launcher
    if "n_jobs" in launcher:
        at_once = launcher.n_jobs if launcher.n_jobs > 0 else cores()
        return max(1, cores() // min(at_once, jobs))
    return launcher.cpus_per_task or 1 if "cpus_per_task" in launcher else cores()


@dataclass
class _Job:
    command: str
    arguments: Arguments
    cwd: Path  # the user's, which a launcher's worker may not share
    folder: Path
    swept: list[str]
    cores: int
    owner: int | None  # the sweep's process, if its launcher's workers should end with it

    def __call__(self, composed: DictConfig) -> dict[str, Any]:
        given = dict(o.lstrip("+").partition("=")[::2] for o in HydraConfig.get().overrides.task)
        point = self.arguments.restore({key: given[key] for key in self.swept})
        name = _folder_name(point)
        out, values = self.folder / name, config.resolved(composed, self.arguments)
        values["out"] = str(out)
        if "datasets" in values:
            values["datasets"] = values["datasets"] or str(self.folder / "datasets")
        if "workers" in values:
            values["workers"] = values["workers"] or self.cores
        if self.command == "train" and (self.folder / "dataset").is_dir():
            out.mkdir(exist_ok=True)
            link_folder(out / "dataset", self.folder / "dataset")
        if self.owner not in (None, os.getpid()):
            exit_with(os.getppid())
        record = {"name": name, "overrides": point, "status": 1, "message": "did not finish"}
        has_results = (out / f"config.{self.command}.yaml").exists()
        if not has_results:
            write_json(out / JOB_FILE, record)
        record |= self._run(values, out / "log.txt")
        if not (has_results and record["status"] == 2):  # a refusal leaves earlier results valid
            write_json(out / JOB_FILE, record)
        status = record["status"]
        print(f"{'done' if status in (0, 3) else 'FAILED':<9} {name}", flush=True)
        return record

    def _run(self, values: dict[str, Any], log: Path) -> dict[str, Any]:
        order = {"command": self.command, "values": values, "keys": self.arguments.keys}
        with log.open("a") as file:
            status = subprocess.run(
                [sys.executable, "-m", "ucml.cli.job"],
                input=json.dumps(order).encode(),
                stdout=file,
                stderr=file,
                cwd=self.cwd,
                env=os.environ | ONE_THREAD,
            ).returncode
        if status < 0:
            return {"status": 1, "message": f"killed by signal {-status}"}
        last = log.read_text(errors="replace").strip().rpartition("\n")[2]
        return {"status": status, "message": last.removeprefix("ucml: error: ") if status else ""}


def _folder_name(point: dict[str, str]) -> str:
    """Named after the swept values, so that a wider sweep finds the jobs already done."""
    name = ",".join(f"{key}={value}" for key, value in point.items()) or "job"
    if re.fullmatch(r"[\w.,=+-]{1,150}", name, re.ASCII):
        return name
    short = ",".join(f"{key}={Path(value).name}" for key, value in point.items())
    return re.sub(r"[^\w.,=+-]", "_", short)[:100] + "-" + fingerprint(name)[:8]
