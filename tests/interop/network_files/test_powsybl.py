"""UCTE and CGMES. The CGMES files are written here by pypowsybl, from its own samples."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

import ucml
from tests.interop.network_files.flows import assert_same_flows
from ucml.interop.network_files import powsybl_files
from ucml.interop.network_files.elements import grid_of
from ucml.interop.network_files.powsybl import elements_of

UCTE = Path(__file__).with_name("two_countries.uct")
BOUNDARY = """<?xml version="1.0" encoding="UTF-8"?>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
  xmlns:cim="http://iec.ch/TC57/2013/CIM-schema-cim16#"
  xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#">
<md:FullModel rdf:about="urn:uuid:boundary">
<md:Model.profile>http://entsoe.eu/CIM/EquipmentBoundary/3/1</md:Model.profile>
</md:FullModel>
{}</rdf:RDF>"""
VOLTAGE = """<cim:BaseVoltage rdf:ID="_{}"><cim:IdentifiedObject.name>kV</cim:IdentifiedObject.name>
<cim:BaseVoltage.nominalVoltage>{}</cim:BaseVoltage.nominalVoltage></cim:BaseVoltage>
"""


@pytest.fixture(scope="module")
def library():
    import pypowsybl

    return pypowsybl.network


def sample(library, name):
    """Without the shunts' losses, which its DC power flow leaves out and MATPOWER's does not."""
    network = getattr(library, f"create_{name}")()
    shunts = network.get_shunt_compensators(attributes=["g"])
    for shunt in shunts.index[shunts.g > 0]:
        network.update_shunt_compensators(id=shunt, section_count=0)
    return network


def profiles(network):
    with zipfile.ZipFile(network.save_to_binary_buffer("CGMES")) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def test_a_ucte_file(library):
    grid = ucml.load_case(UCTE)
    assert_same_flows(grid, library.load(UCTE))
    load = dict(zip(grid.bus_ids.tolist(), grid.load + grid.buses.shunt, strict=True))
    assert load == {
        "FNORD 11": 100,
        "FNORD 21": 20,
        "FSUD  11": 300 + 50,
        "FSUD  21": 80,
        "BOST  11": 200,
        "XFRBE 11": 0,
        "XOUT  11": 40,
    }
    assert (grid.buses.name[0], grid.buses.area[0], grid.buses.zone[4]) == ("Nord", "FR", "BE")
    assert (*grid.units.p_min, *grid.units.p_max) == (100, 0, 900, 500)
    rating = dict(zip(grid.branch_ids.tolist(), grid.flow_limits[0], strict=True))
    assert rating["FNORD 11 FSUD  11 1"] == pytest.approx(3**0.5 * 380 * 1.0)
    assert rating["FNORD 11 FSUD  11 2"] == np.inf  # it is open
    assert rating["XFRBE 11 BOST  11 1"] == pytest.approx(3**0.5 * 380 * 0.7)


@pytest.mark.filterwarnings("ignore:.*(scheduled transfer|has a rating):ucml.UcmlWarning")
@pytest.mark.parametrize(
    "name",
    [
        "four_substations_node_breaker_network",
        "metrix_tutorial_six_buses_network",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("ieee118", "ieee300")),
    ],
)
def test_cgmes_flows_are_those_of_the_library(library, name, tmp_path):
    (path := tmp_path / "model.zip").write_bytes(zipped(profiles(sample(library, name))))
    assert_same_flows(ucml.load_case(path), library.load(path))


@pytest.mark.parametrize("merged", [False, True])
def test_the_micro_grid_with_its_boundary_lines_and_tie_lines(library, merged):
    network = sample(library, "micro_grid_be_network")
    if merged:
        network.merge(sample(library, "micro_grid_nl_network"))
    grid = grid_of("micro", elements_of(network), dc_lines=False)
    assert network.get_boundary_lines(attributes=["paired"]).paired.sum() == 10 * merged
    assert_same_flows(grid, network)
    # It may carry 1,443 A for good, 1,574 A for 20 s and 1,705 A for 10 s.
    line, mw_per_amp = grid.branch_ids.tolist().index("BE-Line_2"), 3**0.5 * 225 / 1000
    assert grid.branches.rating[line] == pytest.approx(1443 * mw_per_amp)
    assert grid.branches.emergency_rating[line] == pytest.approx(1574 * mw_per_amp)


def test_a_folder_of_packed_profiles_with_its_boundary(library, ucml_command):
    network = library.create_micro_grid_be_network()
    files, folder = profiles(network), Path("model")
    folder.mkdir()
    for name, data in files.items():
        (folder / name).with_suffix(".zip").write_bytes(zipped({f"inner/{name}": data}))
    with pytest.raises(ucml.InputError, match="boundary files"):
        ucml.load_case(folder)
    equipment, voltages = files["file_EQ.xml"].decode(), {}
    for level, kv in network.get_voltage_levels().nominal_v.items():
        base = re.search(rf'ID="_{level}".*?BaseVoltage rdf:resource="#_(.*?)"', equipment, re.S)[1]
        if f'ID="_{base}"' not in equipment:
            voltages[base] = VOLTAGE.format(base, kv)
    (folder / "EQ_BD.xml").write_text(BOUNDARY.format("".join(voltages.values())))
    grid = ucml.load_case(folder)
    assert grid.unit_ids.tolist() == ["BE-G1", "BE-G2"] and "BE-TR3_1 winding 3" in grid.branch_ids
    exchange = network.get_boundary_lines(attributes=["p0"]).p0.sum()
    assert grid.load.sum() == 401
    assert grid.buses.shunt.sum() == pytest.approx(exchange + 7e-6 * 380**2)
    ucml_command("screen", "case=model", "out=s")
    assert Path("s/limits.csv").exists()


def test_dc_lines_can_be_controlled(library):
    elements = elements_of(library.create_four_substations_node_breaker_network())
    with pytest.warns(ucml.UcmlWarning, match="'HVDC1', 'HVDC2': its losses are left out"):
        grid = grid_of("four", elements, dc_lines=True)
    assert (*grid.dc_lines.p_min, *grid.dc_lines.p_max) == (-300, -300, 300, 300)
    assert not grid.buses.shunt.any()


def test_what_the_library_misses_is_named(library, tmp_path):
    files = profiles(library.create_eurostag_tutorial_example1_with_power_limits_network())
    node = rb'<cim:TopologicalNode rdf:ID="_NHV2.*?</cim:TopologicalNode>'
    files["file_TP.xml"] = re.sub(node, b"", files["file_TP.xml"], flags=re.S)
    (path := tmp_path / "model.zip").write_bytes(zipped(files))
    with pytest.warns(ucml.UcmlWarning):
        grid = ucml.load_case(path)
    assert "Missing node NHV2" in grid.omissions[0]


def test_what_cannot_be_read_is_refused(library, tmp_path, monkeypatch):
    files, text = profiles(library.create_ieee9()), UCTE.read_bytes()
    whole = zipped(files)
    del files["file_SSH.xml"]
    for name, data, message in (
        ("a.zip", zipped(files), "no file holds the steady-state hypothesis"),
        ("a.zip", zipped({"notes.txt": b"no"}), "no file holds the equipment"),
        ("a.zip", whole[:-99], "not a readable zip archive"),
        ("a.zip", zipped({"b.zip": zipped({"c.zip": whole})}), "packed more than 2 deep"),
        ("a_EQ.xml", files["file_EQ.xml"], "give the folder or zip"),
        ("a.uct", b"bus,load", "begins with ##C"),
        ("a.uct", text[: text.index(b"##L")], "cut short"),
        ("a.uct", text.replace(b"BOST  11 FSUD  12", b"BOST  11 FSUD  19"), "names a node"),
    ):
        (tmp_path / name).write_bytes(data)
        with pytest.raises(ucml.InputError, match=f"{name}: .*{message}"):
            ucml.load_case(tmp_path / name)
    (tmp_path / "a.zip").write_bytes(whole)
    monkeypatch.setattr(powsybl_files, "_MOST_UNPACKED", 100)
    with pytest.raises(ucml.InputError, match="unpacks to over the limit"):
        ucml.load_case(tmp_path / "a.zip")
