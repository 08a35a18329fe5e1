"""``ucml screen`` on a day: the kept limits, the settled statuses and the reduced model."""

import warnings
from pathlib import Path

from ucml.cli import batch
from ucml.cli.inputs import changed, day_of, results_folder
from ucml.cli.schema import ScreenSolve
from ucml.cli.terminal import say, say_omissions
from ucml.commitment.export.start import start_paths
from ucml.commitment.export.write_model import ModelTooLargeError, write_model
from ucml.commitment.screen_day import screen_day
from ucml.errors import UcmlWarning
from ucml.formats import csv_text
from ucml.formats.rts_gmlc.system import is_folder
from ucml.formats.wording import counted, duration
from ucml.formats.writing import write_json, write_text
from ucml.learning.screener import Screener
from ucml.screening.day_result import DayScreening
from ucml.sources import is_day_file

DAY_KEYS = ("units", "step_minutes", "start", "hours", "soft", "all_reserves", "changes")
_FACTS = ("guarantee", "cost_bound", "kept", "removed", "lp_count", "seconds", "skipped_outages")


def is_day(config: ScreenSolve) -> bool:
    """Whether the case holds a whole day, or a key says that the loads are one."""
    case = config.case or ""
    holds_day = is_day_file(case) or (case and is_folder(case))
    return bool(holds_day or batch.given(config, DAY_KEYS))


def run(config: ScreenSolve) -> int:
    unused = ("load_range", "commitment", "refine", "scheduler")
    batch.refuse(config, unused, "does not go with a day")
    screener = None
    if config.model is None:
        if config.cuts != "none" or config.cost_bound is not None:
            batch.refuse(config, ("cuts",), "needs model=")
        batch.refuse(config, ("fix_units",), "needs model=")
    else:
        batch.refuse(config, ("cost_bound", "method"), "does not go with model=")
        screener = Screener.load(config.model, trust=config.trust)
    day = changed(day_of(config), config.changes)
    with results_folder(config, "screen") as folder:
        limits = counted(day.limit_count, "limit")
        say_omissions(day.omissions)
        say("day", f"{day.grid.name}: {counted(day.periods, 'period')}, {limits}")
        if screener is not None:
            screening = screener.screen(
                day, config.cuts or "both", fix_units=bool(config.fix_units)
            )
        else:
            screening = screen_day(day, config.cost_bound, method=config.method or "fast")
        files = write_files(folder, screening, config.export or "mps")
    took = f"{screening.guarantee}; {duration(screening.seconds)}"
    say("kept", f"{screening.kept:,} of {limits} ({took})")
    settled = int((screening.commitment >= 0).sum())
    say("statuses", f"{settled:,} of {screening.commitment.size:,} settled")
    if screening.predicted is not None:
        freed = f"; {screening.released:,} more broke a rule or shed load, and are released"
        say(
            "",
            f"{screening.predicted.sum():,} of them are predicted"
            + freed * bool(screening.released),
        )
    if screener is not None and config.cuts not in ("none", "commitment"):
        bound = screening.cost_bound
        say("cost bound", f"{bound:,.2f}, predicted" if bound else "none predicted for this day")
    elif screener is None and config.cost_bound is None:
        say("", "cost_bound=, at the cost that ucml day finds, drops and settles far more")
    say("wrote", ", ".join([str(folder / files[0]), *files[1:]]))
    return 0


def write_files(folder: Path, screening: DayScreening, export: str) -> list[str]:
    """Returns the names of the files."""
    files = {"day_limits.csv": screening.to_frame(), "statuses.csv": screening.commitment_frame()}
    if screening.likely is not None:
        files["likely_limits.csv"] = screening.to_frame(lazy=True)
    for name, frame in files.items():
        write_text(folder / name, csv_text.line(frame) + csv_text.lines(dict(frame)))
    facts = {name: getattr(screening, name) for name in _FACTS}
    predicted = 0 if screening.predicted is None else screening.predicted.sum()
    facts |= {"predicted": predicted, "released": screening.released}
    first = {"omissions": screening.day.omissions, "case": screening.day.grid.name}
    write_json(folder / "screening.json", first | facts)
    names, model = [*files, "screening.json"], f"reduced.{export}"
    if export == "none":
        return names
    try:
        write_model(screening.day, screening, folder / model)
    except ModelTooLargeError as reason:
        if screening.likely is None:
            warnings.warn(f"{model} is left out: {reason}", UcmlWarning, stacklevel=2)
            return names
        warnings.warn(
            f"{model} has only the limits in likely_limits.csv, as all {screening.kept:,} would "
            "make too large a file; give your solver's answer to ucml.check_flows",
            UcmlWarning,
            stacklevel=2,
        )
        write_model(screening.day, screening, folder / model, lazy=True)
    starts = [file.name for file in start_paths(folder / model).values() if file.exists()]
    return [*names, model, *starts]
