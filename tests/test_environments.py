"""The files that say what to install agree with one another, and Binder's do their job."""

import os
import subprocess
import sys
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tools import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
DECLARED = [
    Requirement(line)
    for line in sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])
]


def requirements(name):
    lines = (line.partition("#")[0].strip() for line in (ROOT / name).read_text().splitlines())
    return [Requirement(line) for line in lines if line and not line.startswith("-")]


def pins(name):
    pinned = (one for one in requirements(name) if one.specifier)
    return {canonicalize_name(one.name): str(one.specifier).removeprefix("==") for one in pinned}


def test_every_requirement_has_a_tested_version_within_its_range():
    tested = pins("constraints.txt")
    for one in [
        *DECLARED,
        *requirements("requirements.txt"),
        *requirements("requirements-dev.txt"),
    ]:
        name = canonicalize_name(one.name)
        assert name in tested and tested[name] in one.specifier, f"{one}: run `make constraints`"


def test_the_lowest_environment_has_each_floor_that_the_package_declares():
    lowest = pins("tests/lowest.txt")
    for one in DECLARED:
        (floor,) = (bound.version for bound in one.specifier if bound.operator == ">=")
        assert lowest[canonicalize_name(one.name)] in Requirement(f"a=={floor}").specifier, one
    assert lowest["ipywidgets"].startswith("7.7.")  # Colab's


def test_binder_starts_a_command_with_one_blas_thread():
    probe = (
        "import numpy, threadpoolctl as t; print({p['num_threads'] for p in t.threadpool_info()})"
    )
    many = {"OMP_NUM_THREADS": "8", "OPENBLAS_NUM_THREADS": "8"}
    command = ["bash", ROOT / ".binder" / "start", sys.executable, "-c", probe]
    assert subprocess.check_output(command, env=os.environ | many, text=True) == "{1}\n"
