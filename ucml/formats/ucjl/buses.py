"""The buses and shunt devices of a UnitCommitment.jl file."""

import numpy as np

from ucml.arrays import Floats
from ucml.formats.ucjl.json_file import JsonObject
from ucml.formats.ucjl.version import base_mva
from ucml.instance.tables import Buses

SHUNTS = "Shunt devices"
_LOAD, _CONDUCTANCE = "Load (MW)", "Conductance (p.u.)"
_AC_ONLY = ("Load (MVAr)", "Minimum voltage (p.u.)", "Maximum voltage (p.u.)", "Bus type")


def read_buses(file: JsonObject, periods: int) -> tuple[Buses, Floats]:
    """The buses, and MW by period and bus. A shunt that is switched counts as load."""
    buses, positions = file.objects("Buses"), file.positions("Buses")
    for bus in buses.values():
        bus.allow_only((_LOAD, *_AC_ONLY))
    load = np.array([bus.series(_LOAD, periods) for bus in buses.values()]).T.copy()
    shunt = np.zeros(len(buses))
    for device in file.objects(SHUNTS).values():
        device.allow_only(("Bus", _CONDUCTANCE, "Susceptance (p.u.)", "Status"))
        at = device.position("Bus", device.get("Bus"), positions, "Buses")
        is_on = np.array(device.flags("Status", periods, 1))
        mw = device.number(_CONDUCTANCE, 0) * base_mva(file)
        if is_on.all():
            shunt[at] += mw
        else:
            load[:, at] += mw * is_on
    return Buses(np.array(list(buses)), load[0], shunt, np.ones(len(buses), bool)), load
