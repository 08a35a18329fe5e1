"""One job of a sweep. It has its own process, so that even a crash loses no other."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ucml.cli import config
from ucml.cli.arguments import Arguments
from ucml.formats.store import fingerprint
from ucml.formats.writing import link_folder, write_json
from ucml.parallel import ONE_THREAD, exit_with

JOB_FILE = "job.json"


@dataclass
class SweepJob:
    """What Hydra's launcher calls for each point of the sweep. It returns the job's record."""

    command: str
    arguments: Arguments
    cwd: Path  # the user's, which a launcher's worker may not share
    folder: Path
    swept: list[str]
    cores: int
    owner: int | None  # the sweep's process, if its launcher's workers should end with it

    def __call__(self, composed: DictConfig) -> dict[str, Any]:
        if self.owner not in (None, os.getpid()):
            exit_with(os.getppid())
        record = self.current()
        out = self.folder / record["name"]
        has_results = self.has_results(record)
        try:
            if not has_results:
                write_json(out / JOB_FILE, record)
            record |= self._run(self._values(composed, out), out / "log.txt")
        except Exception as error:  # submitit raises here when the job's time is up
            record["message"] = f"did not finish: {error}".splitlines()[0]
        if not (has_results and record["status"] == 2):  # a refusal leaves earlier results valid
            write_json(out / JOB_FILE, record)
        print(
            f"{'done' if record['status'] in (0, 3) else 'FAILED':<9} {record['name']}", flush=True
        )
        return record

    def current(self) -> dict[str, Any]:
        """The record of the job that Hydra has begun."""
        given = dict(o.lstrip("+").partition("=")[::2] for o in HydraConfig.get().overrides.task)
        return self.unfinished([given[key] for key in self.swept], "did not finish")

    def unfinished(self, values: Sequence[str], message: str) -> dict[str, Any]:
        """The record of the job with these values of the swept keys, until it has ended well."""
        point = self.arguments.restore(dict(zip(self.swept, values, strict=True)))
        return {"name": _folder_name(point), "overrides": point, "status": 1, "message": message}

    def has_results(self, record: dict[str, Any]) -> bool:
        return (self.folder / record["name"] / f"config.{self.command}.yaml").exists()

    def _values(self, composed: DictConfig, out: Path) -> dict[str, Any]:
        values = config.resolved(composed, self.arguments) | {"out": str(out)}
        if "objective" in values:  # the sweep's, not the job's
            values["objective"] = None
        if "datasets" in values:
            values["datasets"] = values["datasets"] or str(self.folder / "datasets")
        if "workers" in values:
            values["workers"] = values["workers"] or self.cores
        if self.command == "train" and (self.folder / "dataset").is_dir():
            link_folder(out / "dataset", self.folder / "dataset")
        return values

    def _run(self, values: dict[str, Any], log: Path) -> dict[str, Any]:
        order = {"command": self.command, "values": values, "keys": self.arguments.keys}
        order["config_dirs"] = self.arguments.config_dirs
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
