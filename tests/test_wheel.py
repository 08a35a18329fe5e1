import os
import subprocess
import sys
import zipfile
from pathlib import Path


def test_the_wheel_finds_its_configs_from_any_folder(tmp_path):
    root = Path(__file__).parents[1]
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=root, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = (
        "from ucml.cli import config, main; print(config.CONF); "
        "main.main(['run', 'experiment=paper', '--cfg'])"
    )
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    said = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env, text=True)
    assert said.startswith(str(tmp_path / "site" / "ucml" / "conf"))
    assert "method: eovl" in said
