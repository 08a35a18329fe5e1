import sys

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
