import sys
from pathlib import Path

import pytest

import ucml


@pytest.mark.parametrize(
    ("call", "library"),
    [("from_pandapower", "pandapower"), ("from_pypsa", "pypsa"), ("optimize_pypsa", "pypsa")],
)
def test_a_missing_library_says_what_to_install(monkeypatch, call, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=rf'pip install "ucml\[{library}\]"') as caught:
        getattr(ucml, call)(None)
    assert isinstance(caught.value, ucml.UcmlError)


@pytest.mark.parametrize(
    ("file", "library"), [("five.raw", "powerio"), ("two_countries.uct", "pypowsybl")]
)
def test_a_network_file_says_what_to_install(monkeypatch, ucml_command, file, library):
    monkeypatch.setitem(sys.modules, library, None)
    path = Path(__file__).parent / "network_files" / file
    assert f'pip install "ucml[{library}]"' in ucml_command("screen", f"case={path}", status=1)
