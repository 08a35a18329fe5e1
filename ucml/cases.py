"""`ucml.load_case`: choose the reader for a grid."""

from ucml.arrays import as_flag, one_of
from ucml.errors import InputError
from ucml.formats.files import PathLike
from ucml.formats.matpower.case import read_matpower
from ucml.formats.network_kinds import kind_of
from ucml.formats.omissions import records_omissions
from ucml.instance.grid import Grid


@records_omissions
def load_case(
    case: PathLike, costs: str = "file", *, angle_limits: bool = False, dc_lines: bool = False
) -> Grid:
    """Read a grid from MATPOWER, PSS/E, CGMES or UCTE. Nothing in the file is executed.

    Parameters
    ----------
    case : str or Path
        A ``.m`` or ``.mat`` file, or a pglib-opf name such as ``"pglib_opf_case118_ieee"``,
        ``"case118_ieee"`` or ``"118_ieee"``. With the extra ``powerio``, a PSS/E ``.raw`` or
        ``.rawx`` file. With the extra ``pypowsybl``, a UCTE ``.uct`` file, or a CGMES model as a
        ``.zip`` file or a folder. Those have no costs, which a day takes from its table of units.
    costs : {"file", "linear"}
        ``"file"`` follows each unit's curve, with a polynomial cut into 10 chords. ``"linear"``
        keeps one price per unit: a polynomial's linear term, or a piecewise curve's slope from
        its first point to its last.
    angle_limits : bool
        Hold each branch's angle difference between ``angmin`` and ``angmax``, which in DC are
        two more flow limits. Without it, a schedule that breaks one gets a warning.
    dc_lines : bool
        Model the ``dcline`` table as controllable transfers. MATPOWER too ignores it by default.
        The other formats' DC lines keep to their scheduled transfer by default.

    Returns
    -------
    Grid
        If the case has no usable costs, ``costs`` is None and ``why_no_costs`` says why.

    Raises
    ------
    InputError
        If the file cannot be read safely. The message names the line and the cause.

    Examples
    --------
    >>> import ucml
    >>> grid = ucml.load_case("14_ieee")
    >>> grid
    Grid(pglib_opf_case14_ieee: 14 buses, 20 branches, 5 units)
    >>> print(f"{grid.load.sum():.0f} MW")
    259 MW
    """
    angle_limits, dc_lines = as_flag(angle_limits, "angle_limits"), as_flag(dc_lines, "dc_lines")
    one_of(costs, "costs", ("file", "linear"))
    if (kind := kind_of(case)) is None:
        return read_matpower(case, costs, angle_limits, dc_lines)
    if angle_limits:
        raise InputError(f"{case}: this format has no angle limits; leave out angle_limits")
    from ucml.interop.network_files.case import read_network_file

    return read_network_file(case, kind, dc_lines)
