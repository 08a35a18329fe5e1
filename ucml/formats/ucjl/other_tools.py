"""Tell whose file a JSON document is, when it is not an instance of UnitCommitment.jl."""

from ucml.errors import InputError
from ucml.formats.files import listed
from ucml.formats.ucjl.json_file import JsonObject

# Keys that a tool's files have at the top, and what such a file is.
_SIGNATURES = (
    ({"elements", "system"}, "a model of Egret or Prescient"),
    ({"_module", "_class"}, "a pandapower network; use pandapower.from_json and from_pandapower"),
    ({"bus", "gen", "branch"}, "a case of PowerModels.jl or MATPOWER; save it as a .m file"),
    ({"nw", "multinetwork"}, "a case of PowerModels.jl"),
    ({"data_format_version"}, "a system of PowerSystems.jl"),
    ({"network", "time_series_input"}, "a problem of the Grid Optimization Competition"),
    ({"Is on"}, "a solution of UnitCommitment.jl"),
    ({"Thermal: Is on"}, "a solution of UnitCommitment.jl"),
    ({"case", "guarantee"}, "a result that ucml wrote"),
    ({"format", "checksum"}, "a manifest that ucml wrote"),
    ({"nbformat"}, "a Jupyter notebook"),
)


def refuse_other_formats(file: JsonObject) -> None:
    keys = file.content.keys()
    if keys & {"Parameters", "Buses", "Generators"}:
        return
    found = f"its keys are {listed(list(keys))}" if keys else "it is empty"
    found = next((f"it looks like {what}" for own, what in _SIGNATURES if own <= keys), found)
    raise InputError(
        f"{file.place}: not an instance in UnitCommitment.jl's format, which has 'Parameters', "
        f"'Buses' and 'Generators'; {found}"
    )
