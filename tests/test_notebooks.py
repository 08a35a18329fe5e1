import os
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import ucml

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def kinds_of_output(notebook):
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return [{kind for out in cell.outputs for kind in out.get("data", ())} for cell in cells]


def marked(path):
    """The guides' snippets take the same steps as notebooks 2 to 4, on smaller grids."""
    return pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.name[0] in "234"))


@pytest.mark.parametrize("path", [*map(marked, NOTEBOOKS)])
def test_a_notebook_runs_and_shows_what_is_saved_in_it(path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook, files = nbformat.read(path, 4), set(path.parent.iterdir())
    saved = kinds_of_output(notebook)
    NotebookClient(notebook, resources={"metadata": {"path": path.parent}}).execute()
    assert kinds_of_output(notebook) == saved
    assert any("text/html" in kinds for kinds in saved)
    assert set(path.parent.iterdir()) == files


def test_a_network_of_ones_own_takes_under_40_lines_on_public_names():
    notebook = nbformat.read(ROOT / "notebooks/5_your_own_network.ipynb", 4)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert len([line for line in code.splitlines() if line.strip()]) < 40
    assert set(re.findall(r"\bucml\.(\w+)", code)) <= set(ucml.__all__)


def test_the_saved_notebooks_hold_no_absolute_path():
    assert len(NOTEBOOKS) == 5
    for path in NOTEBOOKS:
        assert not re.search(
            r"""[\s"'=]/\w+/\w""", re.sub('"image/png.*', "", path.read_text("utf-8"))
        )
