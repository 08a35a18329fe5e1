"""Refuse a day that is too large before any of it is built.

One number in a file can stand for every period, so a small file can describe a very large day.
"""

from ucml.errors import InputError
from ucml.formats.tables.cells import MAX_CELLS
from ucml.formats.ucjl.interfaces import INTERFACES
from ucml.formats.ucjl.json_file import JsonObject
from ucml.formats.ucjl.lines import PENALTY, section_of
from ucml.formats.ucjl.storage import STORAGE
from ucml.formats.ucjl.units import CURVE_MW, DELAYS, LOADS
from ucml.formats.ucjl.virtuals import VIRTUALS

_MOST_POINTS = 1000  # of a cost curve, or of start-up costs
_PER_POINT, _PER_LINE, _PER_STORE = 4, 4, 24  # values held in each period while they are read


def require_size(file: JsonObject, periods: int) -> None:
    generators = file.objects("Generators").values()
    points, tiers = (
        max((_length(entry, key) for entry in generators), default=0) for key in (CURVE_MW, DELAYS)
    )
    buses, units = len(file.objects("Buses")), len(generators) + len(file.objects(LOADS))
    virtuals, lines = len(file.objects(VIRTUALS)), len(file.objects(section_of(file)))
    units += 2 * virtuals
    # An interface is a constraint for each of its penalties.
    constraints = virtuals + sum(_penalties(each) for each in file.objects(INTERFACES).values())
    stores = len(file.objects(STORAGE)) if file.content.get(STORAGE) else 0
    reserves = len(file.object("Reserves", {}).content)
    values = periods * (buses + _PER_LINE * lines + _PER_STORE * stores)
    values += units * (periods * (_PER_POINT * max(points, 2) + reserves) + _PER_POINT * tiers)
    values += constraints * (2 * units + lines + 3 * periods)
    if values > MAX_CELLS:
        raise InputError(
            f"{file.place}: {periods:,} periods of {buses:,} buses and {units:,} units, with "
            f"curves of up to {points:,} points, are more than the limit of {MAX_CELLS:,} values"
        )


def _penalties(interface: JsonObject) -> int:
    given = interface.content.get(PENALTY)
    return len(set(map(str, given))) if isinstance(given, list) else 1


def _length(entry: JsonObject, key: str) -> int:
    points = entry.content.get(key)
    count = len(points) if isinstance(points, list) else 0
    if count > _MOST_POINTS:
        raise entry.error(key, f"has {count:,} points, over the limit of {_MOST_POINTS:,}")
    return count
