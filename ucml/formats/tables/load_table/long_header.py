"""In a table with a row per sample and place, find the columns of places, loads and labels."""

import re
from collections.abc import Iterator

from ucml.errors import InputError
from ucml.formats.files import listed, quoted
from ucml.formats.tables.cell_numbers import Cell, is_number
from ucml.formats.tables.cells import Row, Sheet
from ucml.formats.tables.load_table.layout import (
    BUS_WORD,
    SERIES_OF_PLACE,
    Layout,
    Named,
    columns_headed,
    filled,
    heads_labels,
    position,
    unnamed,
)
from ucml.formats.tables.load_table.words import (
    choose_load,
    how_to_name,
    is_code,
    is_unit,
    says_load,
)
from ucml.formats.tables.places import BUS_KINDS, GROUP_KINDS, KINDS, Places
from ucml.formats.tables.times.headings import is_about_publishing, is_vague, read_heading
from ucml.formats.tables.times.stamps import look_like_times

_GROUP_WORD = re.compile(r"(?:load[ _]?)?(area|zone)[ _]?(id|no\.?|nr|num|number|name|#)?", re.I)
# Under other headings, numbers that happen to be those of buses are not taken for them.
_ABOUT_PLACES = re.compile(r"bus|node|area|zone|region|name|location|place|ptid|^id$", re.I)


def long_layout(
    sheet: Sheet, row: Row, below: list[Row], names: Places, named: Named
) -> Layout | None:
    """None if the row does not head a long table. ``below`` are the first rows under it."""
    headings = {column: str(row.cells[column]) for column in filled(row)}
    places, loads, times = (columns_headed(row, n) for n in (named.place, named.load, named.time))
    if any(given and not columns_headed(row, given) for given in named):
        return None
    others = {c: text for c, text in headings.items() if c not in (*places, *loads, *times)}
    headed = _headed(others)
    if any(_heads_a_place(text, names, bool(headed or places)) for text in others.values()):
        return None
    below = [one for one in below if one.cells != row.cells and not _gives_units(one)]
    cells = {column: [_cell(one, column) for one in below] for column in headings}
    figures = {
        column: text
        for column, text in others.items()
        if _holds_figures(text, cells[column]) and not heads_labels(text) and column not in headed
    }
    try:
        if not places:
            if len(headings) < 2 or not (loads or figures) or not (headed or _fits(row, below)):
                return None
            places = _place_column(sheet, row, others, cells, names)
        if not places:
            if not (loads or any(map(says_load, figures.values()))) or len(headings) < 3:
                return None
            raise InputError(_no_places(others, cells, names))
        place, estimates = places[0], list[str]()
        figures.pop(place, None)
        if not loads:
            # A first column of numbers counts the samples, unless its heading says otherwise.
            first = next(iter(headings))
            counts = len({*cells[first]}) < len(below) or len({*cells[place]}) == 1
            if len(figures) > 1 and first in figures and counts and not says_load(figures[first]):
                del figures[first]
            if not figures:
                return None
            load, estimates = choose_load(figures)
            loads = [load]
        if len(places) > 1 or len(loads) > 1:
            twice = headings[places[0] if len(places) > 1 else loads[0]]
            raise InputError(f"two columns are headed {quoted(twice)}")
    except InputError as error:
        raise InputError(f"{position(sheet, row.number)}: {error}") from None
    rest = {c: text for c, text in others.items() if c not in (place, *loads)}
    if len({*cells[place]}) == len(below):  # with each place once, a figure that varies is no label
        rest = {c: text for c, text in rest.items() if c not in figures or len({*cells[c]}) == 1}
    labels = times or _label_columns(rest, cells, place in headed) or unnamed(row)
    remarks = passed_over(headings[loads[0]], estimates)
    kinds = _kinds(headings[place], cells[place], names)
    return Layout(row, labels, loads, remarks, place_column=place, kinds=kinds)


def passed_over(load: str, estimates: list[str]) -> tuple[str, ...]:
    others = listed([quoted(text) for text in estimates])
    remark = f"the load is read from {quoted(load)}, not from {others}"
    return (f"{remark}; choose {how_to_name('load')}",) if estimates else ()


def _cell(row: Row, column: int) -> Cell:
    return row.cells[column] if column < len(row.cells) else ""


def _heads_a_place(text: str, names: Places, has_place_column: bool) -> bool:
    """A bus may be called Load, and beside a column of buses that heading means the figure."""
    is_place = names.is_place(text) or bool(SERIES_OF_PLACE.fullmatch(text))
    return is_place and not (has_place_column and says_load(text))


def _gives_units(row: Row) -> bool:
    return all(cell in ("", "-") or is_unit(str(cell)) for cell in row.cells)


def _fits(row: Row, below: list[Row]) -> bool:
    """Whether data follow at once, so that the row is no title."""
    first = next(iter(below), None)
    is_narrow = 2 * sum(len(one.cells) > len(row.cells) for one in below) > len(below)
    if first is None or is_narrow or heads_labels(str(first.cells[0])):
        return False
    return any(map(is_number, first.cells)) or look_like_times(list(map(str, first.cells[:1])))


def _holds_figures(heading: str, cells: list[Cell]) -> bool:
    if is_code(heading) or is_about_publishing(heading):
        return False
    # The first loads may be gaps, written in some way such as "n/e".
    has_names = any(len(str(cell)) > len("#N/A") for cell in cells)
    return any(map(is_number, cells)) or (says_load(heading) and not has_names)


def _headed(headings: dict[int, str]) -> list[int]:
    """The columns headed bus, or failing any, area or zone."""
    found = [column for column, text in headings.items() if BUS_WORD.fullmatch(text)]
    found = found or [column for column, text in headings.items() if _GROUP_WORD.fullmatch(text)]
    if len(found) == 2:  # a bus's number, and its name as a remark
        return [column for column in found if "name" not in headings[column].lower()] or found
    return found


def _kinds(heading: str, cells: list[Cell], names: Places) -> tuple[str, ...]:
    """The heading settles what numbers mean. A case often has an operator's zones as its buses."""
    said = tuple(kind for kind in GROUP_KINDS if kind in heading.lower())
    if BUS_WORD.fullmatch(heading):
        return BUS_KINDS
    if said and any(is_number(cell) or names.meanings(cell, said) for cell in cells):
        return said
    return KINDS


def _place_column(
    sheet: Sheet, row: Row, headings: dict[int, str], cells: dict[int, list[Cell]], names: Places
) -> list[int]:
    """The column that names most of the case's load, in most detail; failing any, by heading."""
    headed = _headed(headings)
    kinds = {column: _kinds(text, cells[column], names) for column, text in headings.items()}
    says_bus = len(headed) == 1 and BUS_WORD.fullmatch(headings[headed[0]])
    if says_bus and any(names.meanings(cell, BUS_KINDS) for cell in cells[headed[0]]):
        return headed
    # Three headings in any language stand over a label, a place and a load.
    middle = filled(row)[1:2] if len(filled(row)) == 3 else []
    found: dict[int, set[Cell]] = {
        column: set()
        for column, text in headings.items()
        if _ABOUT_PLACES.search(text)
        or (column in middle and not says_load(text) and not heads_labels(text))
        or not any(is_number(cell) or look_like_times([str(cell)]) for cell in cells[column])
    }

    def body() -> Iterator[Row]:
        return (one for one in sheet.rows() if one.number > row.number)

    def buses(column: int, cell: Cell) -> tuple[int, ...]:
        return next((place.buses for place in names.meanings(cell, kinds[column]).values()), ())

    for one in body() if found else ():
        for column, distinct in found.items():
            distinct.add(_cell(one, column))
    meant = {c: {cell: buses(c, cell) for cell in distinct} for c, distinct in found.items()}
    scores = {}
    for column, places in meant.items():
        if known := {*places.values()} - {()}:
            loaded = names.count_loaded({bus for place in known for bus in place})
            scores[column] = (loaded, len(known), column in headed)
    best = [column for column, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and any(len({meant[c][_cell(one, c)] for c in best}) > 1 for one in body()):
        raise InputError(
            f"{' and '.join(quoted(headings[column]) for column in best)} each name places of "
            f"{names.grid.name}. Name the one to read, {how_to_name('place')}"
        )
    return best[:1] or (headed if len(headed) == 1 else [])


def _no_places(headings: dict[int, str], cells: dict[int, list[Cell]], names: Places) -> str:
    texts = [
        f"{quoted(text)} has {quoted(str(cell))}"
        for column, text in headings.items()
        if (cell := cells[column][0]) != "" and not is_number(cell)
        if not heads_labels(text) and not look_like_times([str(cell)])
    ]
    return (
        f"no column holds the names of buses, areas or zones of {names.grid.name}, which has "
        f"{names.examples()}{'; ' * bool(texts)}{listed(texts)}"
    )


def _label_columns(
    headings: dict[int, str], cells: dict[int, list[Cell]], has_place_heading: bool
) -> list[int]:
    """Other columns are remarks. If one does tell samples apart, a place will come twice."""
    headings = {c: text for c, text in headings.items() if not is_about_publishing(text)}
    timed = [c for c in headings if look_like_times(list(map(str, cells[c])))]
    labels = [c for c, text in headings.items() if heads_labels(text) and not is_vague(text)]
    if timed and not has_place_heading:  # CAISO's LABEL describes the series
        labels = [column for column in labels if headings[column].lower() != "label"]
    if not {*timed} & {*labels}:
        labels = sorted({*labels, *timed})
    if all(read_heading(headings[c]).role in ("zone", "flag") and c not in timed for c in labels):
        labels = sorted({*list(headings)[:1], *labels})
    return labels
