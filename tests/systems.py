"""A made-up system in RTS-GMLC's layout: a triangle of buses in two areas, over four days."""

import math

DAYS = [(2031, 2, 27), (2031, 2, 28), (2031, 3, 1), (2031, 3, 2)]

_GEN = """\
GEN UID,Bus ID,Unit Type,Category,Fuel,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,\
Ramp Rate MW/Min,Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,Start Heat Cold MBTU,\
Start Heat Warm MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,Non Fuel Shutdown Cost $,\
Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,Output_pct_3,HR_avg_0,HR_incr_1,\
HR_incr_2,HR_incr_3,VOM,Pump Load MW,Storage Roundtrip Efficiency
coal,11,STEAM,Coal,Coal,200,50,4.5,30,0.5,12,7.5,2,900,600,300,100,40,2,0.25,0.5,1,NA,\
12000,8000,9000,NA,1.5,0,0
gas,23,CT,Gas CT,NG,150,15,2.2,2.2,5,1,0.75,0.25,50,40,30,0,0,4,0.1,1,NA,NA,15000,10000,NA,NA,0,0,0
wind,12,WIND,Wind,Wind,80,0,0,0,80,0,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0,0,0
battery,23,STORAGE,Storage,Storage,20,0,0,0,20,0,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0,10,81
dam,12,HYDRO,Hydro,Hydro,30,0,0,0,30,0,0,0,0,0,0,0,0,0,1,0,0,NA,3412,0,0,NA,0,0,0
mirror,23,CSP,CSP,Solar,10,3,1,1,1,1,0.5,0.2,0,0,0,0,0,0,0.3,1,NA,NA,1,1,NA,NA,1.25,0,0
condenser,11,SYNC_COND,Sync_Cond,Sync_Cond,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0,0,0
"""
_TABLES = {
    "gen.csv": _GEN,
    "bus.csv": """\
Bus ID,Bus Name,MW Load,MW Shunt G,Area
11,Ash,30.0,0.0,1
12,Birch,10.0,0.5,1
23,Cedar,70.0,0.0,2
""",
    "branch.csv": """\
UID,From Bus,To Bus,X,Cont Rating,LTE Rating,STE Rating,Tr Ratio
L1,11,12,0.1,100,110,120,0
L2,12,23,0.1,90,95,100,0
T3,11,23,0.08,70,80,90,1.25
""",
    "dc_branch.csv": "UID,From Bus,To Bus,R Line,MW Load\nDC,11,23,0,15\n",
    "storage.csv": """\
GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position
mirror,mirror_tank,0.1,0,head
battery,battery_top,0.06,0.02,head
battery,battery_bottom,0.06,0.04,tail
""",
    "reserves.csv": """\
Reserve Product,Requirement (MW),Eligible Regions,Eligible Device SubCategories,Direction
Spin_Up_R1,4,1,"(Coal,Gas CT,Wind)",Up
Spin_Up,6.5,"(1,2)","(Coal,Gas CT)",Up
Reg_Down,9,"(1,2)","(Coal,Gas CT)",Down
""",
    "simulation_objects.csv": """\
Simulation_Parameters,Description,DAY_AHEAD,REAL_TIME
Period_Resolution,seconds,3600,300
Reserve_Products,products,"(Spin_Up, Reg_Down)",(Spin_Up)
""",
    "timeseries_pointers.csv": r"""Simulation,Category,Object,Parameter,Scaling Factor,Data File
DAY_AHEAD,Area,1,MW Load,40,../series/load.csv
DAY_AHEAD,Area,2,MW Load,70,../series/load.csv
DAY_AHEAD,Generator,wind,PMax MW,80,../SERIES/Units.csv
DAY_AHEAD,Generator,dam,PMax MW,30,..\series\units.csv
DAY_AHEAD,Generator,dam,PMin MW,30,../series/units.csv
DAY_AHEAD,Generator,mirror_tank,Natural_Inflow,10,../series/units.csv
DAY_AHEAD,Reserve,Spin_Up_R1,Requirement,1,../series/spin.csv
DAY_AHEAD,Reserve,Reg_Down,Requirement,1,../series/not_downloaded.csv
REAL_TIME,Area,1,MW Load,40,../series/not_downloaded.csv
""",
}


def area_loads(hour):
    """MW in areas 1 and 2, by the hour from the start of the series."""
    return 60 + hour % 24, round(100 - 50 * math.cos(hour * math.pi / 12) + hour / 4, 2)


def availability(hour):
    """MW of wind, water and sun."""
    return 7 * hour % 61 + 0.5, 5 + hour % 3, max(0, 15 - 3 * abs(hour % 24 - 12))


def write_system(folder):
    (folder / "SourceData").mkdir(parents=True)
    (folder / "series").mkdir()
    for name, text in _TABLES.items():
        (folder / "SourceData" / name).write_text(text)
    for name, columns, values in (
        ("load.csv", ["1", "2"], area_loads),
        ("units.csv", ["wind", "dam", "mirror"], availability),
    ):
        rows = [(*DAYS[h // 24], h % 24 + 1, *values(h)) for h in range(24 * len(DAYS))]
        _write(folder / "series" / name, ["Period", *columns], rows)
    rows = [(*day, *(d + h / 10 for h in range(24))) for d, day in enumerate(DAYS)]
    _write(folder / "series" / "spin.csv", range(1, 25), rows)
    return folder


def edit(folder, name, old, new):
    (path,) = folder.glob(f"*/{name}")
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def _write(path, columns, rows):
    lines = [("Year", "Month", "Day", *columns), *rows]
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
