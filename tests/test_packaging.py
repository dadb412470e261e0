"""The package installs on its own, outside the checkout. These tests use pip's usual index."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from tools import ROOT
from tools.publish import colab


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of the files as they are now."""
    folder = tmp_path_factory.mktemp("source") / "vpep"
    made = shutil.ignore_patterns(".*", "_build", "build", "dist", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, folder, ignore=made)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", *author, "-c", "commit.gpgsign=false", "commit", "-m", "Snapshot", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", source, cwd=folder)
    return next(folder.glob("vpep-*.whl"))


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """The interpreter of an empty environment."""
    folder = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", "--without-pip", folder, cwd=folder)
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def test_the_wheel_holds_the_whole_package_and_nothing_else(wheel):
    names = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    files = (path for path in (ROOT / "vpep").rglob("*.*") if "__pycache__" not in path.parts)
    assert names == {path.relative_to(ROOT).as_posix() for path in files}


@pytest.mark.parametrize("route", ["wheel", "git", "colab"])
def test_the_readme_example_runs_after_a_plain_install(route, wheel, source, python, tmp_path):
    pip = [sys.executable, "-m", "pip", "--python", python]
    run(*pip, "uninstall", "--yes", "vpep", cwd=tmp_path)
    if route == "colab":
        colab.write(tmp_path, [], tmp_path, None)
    archive = (tmp_path / colab.PACKAGE).as_uri()
    target = {"wheel": wheel, "git": f"git+{source.as_uri()}", "colab": f"vpep @ {archive}"}[route]
    run(*pip, "install", "--no-compile", target, cwd=tmp_path)
    installed = {
        item["name"] for item in json.loads(run(*pip, "list", "--format=json", cwd=tmp_path))
    }
    assert installed - {"colorama"} == {"vpep", "numpy", "scipy", "tqdm"}  # tqdm's, on Windows
    assert "site-packages" in run(python, "-c", "import vpep; print(vpep.__file__)", cwd=tmp_path)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?)```", readme, re.DOTALL)
    assert example, "README.md has no Python example"
    assert run(python, "-W", "error", "-c", example[1], cwd=tmp_path).strip()
