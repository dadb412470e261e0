"""The sample exam's numbers, found by the package or by brute force, are those of its scheme."""

import re
from fractions import Fraction

import numpy as np
import pytest
import yaml
from scipy import linalg, optimize

import vpep
from tools.course.assignments import ROOT

FOLDER = ROOT / "book" / "assignments"
EXAM = (FOLDER / "exam.md").read_text(encoding="utf-8")
SCHEME = (FOLDER / "source" / "exam-scheme.md").read_text(encoding="utf-8")


def parts(text, heading):
    """The text of each part, under a name like "2b"."""
    found = {}
    for number, question in enumerate(re.split(r"(?m)^## ", text)[1:], 1):
        pieces = re.split(heading, question)[1:]
        found |= {f"{number}{letter}": part for letter, part in zip(pieces[::2], pieces[1::2])}
    return found


ASKED, MARKED = parts(EXAM, r"\*\*\((\w)\)\*\*"), parts(SCHEME, r"### \((\w)\)")


def exact(*values):
    """Numbers as the scheme writes them: 3/4, or (1, 4/3)."""
    fractions = [Fraction(float(value)).limit_denominator(20) for value in values]
    assert list(map(float, fractions)) == pytest.approx(values, abs=1e-5)
    return ("{}" if len(values) == 1 else "({})").format(", ".join(map(str, fractions)))


def says(part, *phrases):
    assert [phrase for phrase in phrases if phrase not in MARKED[part]] == []


def test_the_marks_of_each_part_agree_and_add_up():
    asked = {name: int(re.search(r"\((\d+) marks\)", text)[1]) for name, text in ASKED.items()}
    given = {name: re.findall(r"(?m)^- \*\*(\d+)\*\*", text) for name, text in MARKED.items()}
    assert asked == {name: sum(map(int, marks)) for name, marks in given.items()}
    assert [sum(asked[f"{n}{letter}"] for letter in "abcd") for n in range(1, 6)] == [20] * 5


def test_no_page_brings_the_scheme_or_a_solution_onto_the_site():
    config = yaml.safe_load((ROOT / "_config.yml").read_bytes())
    assert "book/assignments/source" in config["exclude_patterns"]
    pages = [path for path in (ROOT / "book").rglob("*") if path.suffix in (".md", ".ipynb")]
    # Sphinx copies a linked file onto the site even from a folder that is excluded.
    link = re.compile(r"(\]\(|<|\{(literal)?include\} +|\{download\}`|file: )[\w./]*source/")
    texts = {path: path.read_text(encoding="utf-8") for path in [*pages, ROOT / "_toc.yml"]}
    assert [path.name for path, text in texts.items() if link.search(text)] == []


def test_the_rubric_adds_up():
    brief = (FOLDER / "project.md").read_text(encoding="utf-8")
    assert sum(map(int, re.findall(r"\| (\d+) \|", brief))) == 100


def test_one_reply():
    def reply(pi, clip):
        prior, cavity = vpep.priors.binary(), vpep.Message(np.log([3]) / (2 * pi), np.full(1, pi))
        posterior = prior.denoise(*cavity)
        return np.ravel([*posterior, *vpep.rules.adaptive(prior, cavity, posterior, clip)])

    eta, v, r_B, gamma = reply(1.0, (1e-6, 1e6))
    says("1b", f"eta = {exact(eta)}$", f"v = {exact(v)}$", f"gamma = {exact(gamma)}$")
    says("1b", f"r_B = {r_B:.3f}$")
    _, v, r_B, _ = reply(2.0, (0.1, 1e6))
    says("1c", f"gamma = {exact(1 / v - 2)}$", f"r_B = {r_B:.2f}$")


def test_the_dyson_equation():
    flat = vpep.solve_dyson(vpep.profiles.flat((1, 2)), 1.5, 1.0)
    says("2b", f"V = {exact(1 / flat.row_response[0])}$", f"T = {exact(flat.variance[0])}$")
    says("2b", f"pi = {exact(flat.cavity_precision[0])}$")
    profile = vpep.Profile([[6, 2], [0, 4]])
    gamma = optimize.fsolve(lambda g: vpep.solve_dyson(profile, g, 1.0).variance - 0.5, [0.8, 0.8])
    blocks = vpep.solve_dyson(profile, gamma, 1.0)
    says("2c", f"V = {exact(*1 / blocks.row_response)}$", f"gamma = {exact(*gamma)}$")
    says("2c", f"pi = {exact(*blocks.cavity_precision)}$")
    noiseless = vpep.solve_dyson(vpep.profiles.flat((3, 10)), 2.0, 0)
    assert noiseless.variance == pytest.approx((1 - 0.3) / 2)


def test_what_is_still_random():
    a_1 = np.linspace(-12, 12, 2001)
    rows = np.array([a_1, 4 - a_1])
    weights = np.exp(-(rows[0] ** 2) / 2 - rows[1] ** 2 / 6)
    mean, C = np.average(rows, 1, weights), np.cov(rows, aweights=weights, ddof=0)
    says("3a", f"mean is ${exact(*mean)}$", f"covariance is ${exact(C[0, 1])}$")
    says("3a", *(f"variances are ${exact(variance)}$" for variance in np.diag(C)))
    says("3b", f"N{exact(mean @ [1, -1], [1, -1] @ C @ [1, -1])}$")


def test_memory():
    K = np.array([[4.0, 2.0], [2.0, 2.0]])
    L = np.linalg.cholesky(K)
    says("4a", f"beta = {exact(L[1, 0] / L[0, 0])}$", f"tau = {exact(L[1, 1] ** 2)}$")
    looks = linalg.solve_triangular(L, np.ones(2), lower=True) ** 2
    says("4b", f"tau = {exact(looks[1])}$", f"pooled precision is ${exact(looks.sum())}$")
    best = optimize.minimize_scalar(lambda c: [c, 1 - c] @ np.array([[4, 1], [1, 2]]) @ [c, 1 - c])
    says("4d", f"$c = {exact(best.x)}$", f"variance is ${exact(best.fun)}$")
    says("4d", f"{10 * np.log10(2 / best.fun):.2f} dB")


def test_where_ep_stops():
    model = vpep.Model(vpep.profiles.flat((400, 1000)), vpep.priors.binary(), 0.01)
    bad, good = (vpep.fixed_point(model, informed) for informed in (False, True))
    assert f"error {bad.mse:.2f} and $F = {bad.potential:.2f}$" in ASKED["5b"]
    assert good.mse < 1e-6 and f"near zero and $F = {good.potential:.2f}$" in ASKED["5b"]
    slopes = 10 * np.array([0.01] * 4 + [0.11])
    ep, amp = slopes.var() / (0.4 - slopes.mean() ** 2), np.mean(slopes**2) / 0.4
    says("5c", f"{ep:.3f} for EP and {amp:.3f} for AMP")
    theta = np.linspace(0, 1, 10**6)
    radius = np.abs(theta + np.outer([-3, 0.5], 1 - theta)).max(axis=0)
    says("5d", f"${exact(theta[radius < 1][0])} < \\theta < {exact(theta[radius < 1][-1])}$")
    says("5d", f"theta = {exact(theta[radius.argmin()])}$", f"modulus ${exact(radius.min())}$")
