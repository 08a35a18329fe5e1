"""The commands and their help. This imports nothing, so that help comes at once."""

from typing import NamedTuple


class Command(NamedTuple):
    config: str  # in conf/
    does: str
    example: str
    keys: str


_CASE = """\
  case=NAME|FILE        a pglib-opf name such as 118_ieee, or a MATPOWER .m or .mat file;
                        with an extra, PSS/E .raw, UCTE .uct, or a CGMES .zip or folder
  costs=file|linear     the file's cost curves (default), or their linear terms alone
  contingencies=n-1     or branch rows, as in [3,17]; emergency_factor=1 scales their ratings
  angle_limits=true     enforce the case's angle limits; dc_lines=true models its DC lines
"""
_OUT = """\
  out=DIR               where to write (default: under runs/)
  overwrite=true        replace what another config left there
"""
_WORKERS = """\
  workers=N             cores to use (default: all, where that pays)
  scheduler=ADDRESS     run on this Dask cluster instead
"""
_GAP = """\
  mip_gap=1e-4          how close to the optimum a cost must be proven
  time_limit=SECONDS    per load
"""
_GENERATE = """\
  dataset.samples=5000  how many loads to draw; seed=0 fixes the draws
  sampler=regional      or uniform or profile; tune with sampler.low, .high and .beta
  loads=FILE            use this history of loads instead of drawing
  dataset.split=time    test on a history's latest loads (default if it has dates); or random
  days=FOLDER           or learn whole days: UnitCommitment.jl files, or an RTS-GMLC folder,
                        from start=DATE to end=DATE, with soft=true as for ucml day;
                        too few are made up by draws, by the sampler and variation.*
  schedules=FOLDER      with days=: learn from your own solver's schedules for those days
  days=NUMBER           with case=, loads= and units=: the first days of hourly loads
"""
_TRAIN = """\
  regressor=planes      or paper; or your own module or estimator, as regressor._target_=CLASS
                        with its arguments as regressor.NAME=VALUE
  classifier=margins    or paper; classifier.k=K skips cross-validation; plug-ins as above
  trainer=cpu           or gpu; trainer.NAME=VALUE is any argument of Lightning's Trainer
  logger=csv            or tensorboard or none; so too callbacks=, loss= and optimizer=
"""
_CALIBRATE = """\
  calibration=worst_case  or conformal, with calibration.coverage=0.995
"""
_EVALUATE = """\
  method=fast           the method of S4 to S7; load_range=FRACTION sets the range of S4
  evaluation.loads=100  the most test loads to time a method on
  evaluation.seconds=5  about what each may take; a slower one is estimated from a sample
  objective=FIGURE      with --multirun hydra/sweeper=optuna: as in calibration.epsilon
"""
_MODEL_AND_LOADS = """\
  model=DIR             a trained model, in place of case= or checked against it
  loads=FILE            a row per sample and a column per bus or area (default: the case's load)
  cuts=both             with a model: or cost, commitment or none (solve's default: the fastest)
"""
_SCREEN = """\
  refine=true           with a model: finish with LPs, for the exact set
  method=fast           without a model: or lfgs, vgs or eovl
  load_range=0.0        without a model: hold for each bus varying by this fraction
  cost_bound=COST       without a model: a cost cut
  commitment=[1,0,-1]   without a model: on, off or free, per unit row
  case=FILE.json[.gz]   a whole day, as in ucml day; so too with units=, start=, hours= or soft=
  changes=FILE.yaml     for a day: other loads, units, outages and constraints
  fix_units=true        for a day, with a model: also hold the predicted statuses
  export=mps            for a day: the format of the reduced model; or lp or none
"""
_SOLVE = """\
  fix_units=true        with a model: hold the predicted statuses (may cost more)
  strategy=lp_first     without a model: or lazy or full, which are MILPs on HiGHS
  method=fast           without a model: screen first, with the keys of ucml screen
"""
_DAY = """\
  case=FILE.json[.gz]   or a UnitCommitment.jl or pglib-uc instance, which holds the whole day
  case=NAME             or a pglib-uc day by name, such as rts_gmlc/2020-07-06
  case=FOLDER           or a day's tables, as from day.save: buses.csv, units.csv, loads.csv, ...
  case=FOLDER           or a system laid out like RTS-GMLC, with start=2020-07-06 and hours=24
  all_reserves=true     of such a folder: every reserve product, not spinning reserve alone
  loads=FILE            a column per bus, area or zone, or an operator's table with a row for each;
                        start= and hours= choose a part of it
  columns.load=HEADING  where the table leaves it in doubt; so too columns.place and columns.time
  step_minutes=MINUTES  take the rows as they stand (default: order and step from their times)
  units=FILE            bounds, costs, ramps, minimum times and initial states, a row per unit
  changes=FILE.yaml     other loads, units, outages and constraints; with -m, a what-if study
  days=31               solve day after day, each with look_ahead=12 hours; resumes if stopped
  actuals=true          with days=: dispatch each plan on the folder's REAL_TIME series, and plan
                        the next day from there; or actuals=FILE, a table of actual loads
  quick_start=1         with actuals=: call units whose minimum times are within these hours
  soft=true             pay penalties for shed load, overloads and missing reserve (default: hard)
  strategy=lp_first     or lazy or full
  model=DIR             start from a model of days; fix_units=true holds its statuses
  ucjl_solution=0.5     or 0.4: also write the solution JSON of that UnitCommitment.jl
  workers=N             threads (default: all cores, up to 4); the schedule does not depend on it
"""
_RISK = """\
  case=                 and loads=, units=, start=, hours=, soft=, changes=: as for ucml day
  schedule=FILE         the statuses to assess, as in schedule.csv (default: solve the day)
  draws=1000            how many; seed=0 fixes them
  load_error=0.02       of all loads together; bus_error=0.03 of each; wind_error=0.2 of each unit
  history=true          or replay the errors of the folder's REAL_TIME series, a day in each draw;
                        or of two tables of loads, as history=[forecasts.csv,actuals.csv]
  given=FILE.npy        or take these loads, shaped (draws, periods, bus rows)
  forced_outages=false  draw no trips from the source's rates
  quick_start=1         units whose minimum times are within these hours may be called; or a list
"""
_BENCH = """\
  cases=[118_ieee,300_ieee,500_goc]  or one case=NAME|FILE; costs=linear
  methods=[fast,lfgs]   of fast, lfgs, vgs and eovl; times are compared with the first
                        baselines on HiGHS: angles, closed_angles and closed_ptdf
  load_range=[0.0]      load_scale=1.0, contingencies= and emergency_factor= shape the problem too
  workers=[1]           thread counts for fast
  repeats=9             the most runs of each
  seconds=600           a slower method is estimated from a sample; a slower baseline stops
"""
_STUDY = """\
  quick=true            two small cases and 500 samples
  cases=[39_epri,FILE]  pglib-opf names or MATPOWER files (default: the paper's five sizes)
  samples=5000          loads to train, calibrate and test on; seed=0 fixes the draws
  sampler.beta=0.5      their spread; ACTIVSg500 needs 0.3, as wider draws are mostly infeasible
  betas=[0.2,0.5,1.0]   the load ranges of S4
  test_loads=30         the most test loads to time a scheme on
  repeats=3             how often each time is measured; the tables give median and range
  seconds=12            about what each may take; a slower one is estimated from a sample
  workers=N             cores for the dataset (default: all); timing always uses one
"""

COMMANDS = {
    "run": Command(
        "pipeline",
        "generate, train, calibrate and evaluate in a row",
        "case=118_ieee out=runs/118",
        _CASE + _GENERATE + _TRAIN + _CALIBRATE + _EVALUATE + _GAP + _WORKERS + _OUT,
    ),
    "generate": Command(
        "pipeline",
        "draw or read loads and solve each, into OUT/dataset",
        "case=118_ieee dataset.samples=1000 out=runs/118",
        _CASE + _GENERATE + _GAP + _WORKERS + _OUT,
    ),
    "train": Command(
        "pipeline",
        "fit the cost regressor and the unit predictors, into OUT/model",
        "out=runs/118",
        _TRAIN + _OUT,
    ),
    "calibrate": Command(
        "pipeline",
        "set epsilon and the unit filter, and learn certificates, in OUT/model",
        "out=runs/118",
        _CALIBRATE + _OUT,
    ),
    "evaluate": Command(
        "pipeline",
        "measure S1 to S7 on the test split, into evaluation.json and report.html",
        "out=runs/118",
        _EVALUATE + _GAP + _OUT,
    ),
    "screen": Command(
        "screen_solve",
        "list the limits that can bind, in limits.csv and summary.json",
        "model=runs/118/model loads=today.csv out=today",
        _CASE + _MODEL_AND_LOADS + _SCREEN + _WORKERS + _OUT,
    ),
    "solve": Command(
        "screen_solve",
        "solve each load, into solutions.csv, dispatch.csv, flows.csv and prices.csv",
        "model=runs/118/model loads=today.csv out=today",
        _CASE + _MODEL_AND_LOADS + _SOLVE + _GAP + _WORKERS + _OUT,
    ),
    "day": Command(
        "day",
        "solve coupled hours, into day.json, schedule.csv, report.html and more",
        "case=grid.m loads=hours.csv units=units.csv out=tomorrow",
        _CASE
        + _DAY
        + _GAP.replace(
            "per load", "for the whole command; Ctrl-C too gives the best schedule so far"
        )
        + _OUT,
    ),
    "risk": Command(
        "risk",
        "dispatch a day's schedule against many draws, into risk.json, risk.html and more",
        "case=grid.m loads=hours.csv units=units.csv draws=1000 out=risk",
        _RISK + _GAP.replace("per load", "for solving the day") + _WORKERS + _OUT,
    ),
    "inspect": Command(
        "inspect",
        "show what a model was trained on, its epsilon, coverage and fixed units",
        "model=runs/118/model",
        "  model=DIR             the model's folder\n",
    ),
    "report": Command(
        "report",
        "compare the runs of a sweep, in one table and plots",
        "out=runs/sweep",
        "  out=DIR               a sweep's folder, or one run's\n",
    ),
    "bench": Command(
        "bench",
        "time screening methods side by side, into bench.csv and bench.json",
        "cases=[118_ieee,500_goc] methods=[fast,eovl,lfgs]",
        _BENCH + _OUT,
    ),
    "bench-day": Command(
        "bench_day",
        "time the ways to solve days, into days.csv",
        "days=FOLDER soft=true mip_gap=1e-3",
        "  days=FOLDER           UnitCommitment.jl files, or one; else ten made-up days\n"
        "  strategies=[lazy]     of lp_first, lazy and full; files take the first two\n"
        "  soft=true             pay the files' penalties\n"
        "  workers=1             threads for each file\n"
        "  quick=true            only the two smallest made-up days\n"
        "  mip_gap=0.02          for every way alike\n"
        "  time_limit=60         seconds for each day and way\n" + _OUT,
    ),
    "study": Command(
        "study",
        "run the paper's study, into a CSV file per table and study.html",
        "quick=true out=runs/study-quick",
        _STUDY + _OUT,
    ),
}

_FLAGS = """
  --cfg                 print every key with its value, and stop
  --multirun, -m        one job for each combination of key=a,b,c
  --config-dir DIR      also look here for config files, such as DIR/experiment/NAME.yaml
  --config-name NAME    start from DIR/NAME.yaml, whose defaults begin with ucml's own config

Exit status: 0 done, 2 bad input, 3 a load or the day was infeasible, 1 anything else."""


def overview() -> str:
    listed = "".join(f"  {name:<10} {command.does}\n" for name, command in COMMANDS.items())
    return (
        "ucml: faster unit commitment, by proving which line limits cannot bind\n\n"
        f"usage: ucml COMMAND key=value ...\n\n{listed}\n"
        "Try: ucml solve case=118_ieee\nMore: ucml COMMAND --help"
    )


def help_for(name: str) -> str:
    command = COMMANDS[name]
    example = f"example: ucml {name} {command.example}"
    return f"ucml {name}: {command.does}\n\n{example}\n\n{command.keys}{_FLAGS}"
