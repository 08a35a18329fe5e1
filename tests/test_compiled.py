"""The compiled cache, on a copy of the package whose own folders cannot be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ucml

CALLER = """
from ucml.callee import step
from ucml.compiled import compiled

@compiled
def twice(x):
    return step(step(x))
"""
CALLEE = "from ucml.compiled import compiled\n\n@compiled\ndef step(x):\n    return x + {}\n"
SCRIPT = "from ucml.caller import twice; print(twice(0), len(twice.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    package = tmp_path / "site" / "ucml"
    package.mkdir(parents=True)
    for name in ("__init__.py", "errors.py", "version.py", "collector.py", "compiled.py"):
        shutil.copy(Path(ucml.__file__).with_name(name), package)
    (package / "caller.py").write_text(CALLER)
    (package / "callee.py").write_text(CALLEE.format(1))
    (package / "__pycache__").touch()  # unlike permissions, a file in the way stops root too
    return package


def result_and_hits(package, home):
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    said = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], cwd=package.parent, env=env | {"HOME": str(home)}
    )
    return tuple(map(int, said.split()))


def test_a_read_only_install_caches_per_user_and_never_runs_stale_code(package, tmp_path):
    home = tmp_path / "home"
    assert result_and_hits(package, home) == (2, 0)
    assert list(home.rglob(f"ucml/numba-{ucml.__version__}-*"))
    (package / "callee.py").write_text(CALLEE.format(10))
    assert result_and_hits(package, home) == (20, 0)
    for path in home.rglob("*.nb[ic]"):
        path.write_bytes(path.read_bytes()[:40])
    assert result_and_hits(package, home) == (20, 0)
    assert result_and_hits(package, home) == (20, 1)


def test_with_nowhere_to_write(package):
    assert result_and_hits(package, home=package / "__pycache__") == (2, 0)
