"""Whatever has been released stays where it was, and takes the same arguments.

``released.txt`` has a line for each public name. ``public_names.py`` adds to it at a release;
never edit a line.
"""

import ast
import functools
import importlib
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from public_names import RELEASED, signature

import vpep
from vpep._addresses import MOVED

PS1 = "book/assignments/source/ps1/ps1.ipynb"


def parameters(text):
    """The parameters that may be passed by position, then all of them, each with its default."""
    given = ast.parse(f"def f{text}: pass").body[0].args
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
    pairs = zip(given.args + given.kwonlyargs, defaults + given.kw_defaults)
    named = {name.arg: default and ast.unparse(default) for name, default in pairs}
    named |= {stars: "" for stars, rest in [("*", given.vararg), ("**", given.kwarg)] if rest}
    return [name.arg for name in given.args], named


@pytest.mark.parametrize(
    "line",
    RELEASED.read_text(encoding="utf-8").splitlines(),
    ids=lambda line: line.partition("(")[0],
)
def test_a_released_name_still_binds(line):
    name, bracket, rest = line.partition("(")
    module, path = name.split(":")
    *owners, last = path.split(".")
    owner = functools.reduce(getattr, owners, importlib.import_module(module))
    assert hasattr(owner, last) or last in owner.__dataclass_fields__
    if bracket:
        old_order, old = parameters(bracket + rest)
        new_order, new = parameters(signature(getattr(owner, last)))
        assert new_order[: len(old_order)] == old_order
        assert old.items() <= new.items()
        assert None not in [new[name] for name in new.keys() - old.keys()], "needs a default"


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_path_is_the_same_module_as_the_new(old, new):
    assert importlib.import_module(f"vpep.{old}") is importlib.import_module(f"vpep.{new}")


def test_old_paths_work_as_the_first_thing_that_a_program_does():
    program = """
from vpep.parallel import parallel_ep
from vpep.channel import Message, Prior
import vpep.wireless as wireless, vpep, pickle
assert wireless.real_form is vpep.real_form and vpep.answer.Fit and Message is vpep.Message
assert pickle.loads(b"cvpep.trials\\nSummary\\n.") is vpep.Summary
assert not hasattr(vpep, "nothing") and set(vpep.__all__) <= set(dir(vpep))
"""
    subprocess.run([sys.executable, "-W", "error", "-c", program], check=True)


def test_the_guard_of_released_assignments_allows_and_refuses_what_it_did():
    source = nbformat.read(Path(vpep.__file__).parents[1] / PS1, 4)
    tools = next(cell.source for cell in source.cells if "def own(" in cell.source)
    guard = next(node for node in ast.parse(tools).body if getattr(node, "name", "") == "own")
    program = f"""
import sys, numpy as np, vpep
{ast.unparse(guard)}
prior, ones = vpep.priors.binary(), np.ones(4)
profile = vpep.profiles.blocks([[1, 2]], (4, 4))
problem = vpep.Model(profile, prior, 0.1).sample(0)
run = vpep.diagonal_ep(problem, 2)
for line in sys.argv[1:]:
    try:
        own(lambda: [eval(line)])
    except AssertionError:
        print(line)
"""
    allowed = [
        "vpep.Problem(np.eye(4), ones, prior, 0.1, profile).assuming(noise_variance=1).dense",
        "problem.working_noise, problem.compressed, problem.assuming().profile_fault",
        "vpep.Model(profile, prior, 0.1).snr, run.mse, run.cavity_error",
        "vpep.profiles.banded((4, 4)).sample(0), vpep.profiles.pooled_means(ones, [2, 2])",
        "vpep.Message(ones, ones), vpep.channel.Posterior(ones, ones)",
        "vpep.linear.LinearBelief(ones, ones, ones, None), vpep.memory.CUTOFF",
        "vpep.Summary(ones), vpep.amp, __import__('vpep.learning')",  # loaded, but not run
    ]
    refused = [
        "prior.denoise(ones, ones)",
        "prior.mmse(1.0)",
        "vpep.rules.reply_precision(ones, ones, (1, 2))",
        "vpep.linear.exact_step(problem, (ones, ones))",
        "vpep.solve_dyson(profile, 1.0, 1.0)",
        "vpep.cavity_kernel(run)",
        "vpep.decompose_memory(run)",
        "vpep.condition_on_history(run, 1)",
        "vpep.amp(problem, 1)",
        "vpep.real_form([[1j]], [1])",
    ]
    command = [sys.executable, "-c", program, *allowed, *refused]
    assert subprocess.check_output(command, text=True).splitlines() == refused
