"""Every public name has a numpydoc docstring, and every example in the source runs."""

import ast
import doctest
import inspect
import re
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest

import ucml

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = [path for path in sorted(ROOT.glob("ucml/**/*.py")) if ">>>" in path.read_text()]


def sections(documented):
    parts = re.split(r"^(\w[\w ]*)\n-{4,}$", inspect.getdoc(documented) or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@pytest.mark.parametrize("name", ucml.__all__)
def test_a_public_name_is_documented(name):
    documented = getattr(ucml, name)
    found = sections(documented)
    assert ">>>" in found.get("Examples", "")
    if inspect.isclass(documented):
        kinds = (property, cached_property, classmethod, type(sections))
        members = {k: v for k, v in vars(documented).items() if isinstance(v, kinds)}
        assert [k for k, member in members.items() if k[0] != "_" and not member.__doc__] == []
        return
    signature = inspect.signature(documented)
    headings = re.findall(r"^(\S[^:\n]*)", found.get("Parameters", ""), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(headings))) == set(signature.parameters)
    assert "Returns" in found or signature.return_annotation is None


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: str(path.relative_to(ROOT)))
def test_examples_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("data", "tests"):  # examples are written for the root of a checkout
        Path(name).symlink_to(ROOT / name)
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS), []
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            text, name = ast.get_docstring(node) or "", getattr(node, "name", path.stem)
            names = {"ucml": ucml, "np": np}
            test = doctest.DocTestParser().get_doctest(text, names, name, str(path), 0)
            runner.run(test, out=report.append)
    assert runner.tries
    assert not runner.failures, "".join(report)
