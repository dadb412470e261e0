import numpy as np
import pytest
from scipy import stats

import vpep
from vpep.checks import assert_above, assert_agrees, assert_below, chapter_rng, stratified_sample

MEASURED = vpep.repeat(lambda rng: rng.normal([1, 2]), 400, rng=0)  # standard errors near 0.05


def test_a_summary_has_the_standard_error():
    np.testing.assert_allclose(MEASURED.error, stats.sem(MEASURED.samples))
    assert MEASURED[1].mean == pytest.approx(MEASURED.mean[1])


def test_true_claims_pass():
    assert_agrees(MEASURED, [1, 2])
    assert_agrees(MEASURED, [1, 2.5], rtol=0.2)
    assert_above(MEASURED, 0.5)
    assert_below(MEASURED, [1.5, 2.5])


@pytest.mark.parametrize(
    ("check", "value"), [(assert_agrees, [1, 2.5]), (assert_above, 1), (assert_below, 2)]
)
def test_false_claims_fail(check, value):
    with pytest.raises(AssertionError):
        check(MEASURED, value)


def test_the_seed_switch_reseeds_a_chapter(monkeypatch):
    draws = []
    for seed, chapter in [("0", 1), ("0", 1), ("0", 2), ("5", 1)]:
        monkeypatch.setenv("VPEP_SEED", seed)
        draws.append(chapter_rng(chapter).random())
    assert draws[0] == draws[1] and len(set(draws)) == 3


def test_a_stratified_sample_keeps_the_law_and_scatters_less():
    profile = vpep.profiles.blocks([[1, 3]], (30, 100))
    model = vpep.Model(profile, vpep.priors.bernoulli_gaussian(0.2), 0.01)

    def moments(rng):
        problem = stratified_sample(model, rng)
        w = problem.y - problem.A @ problem.x
        return np.mean(problem.x**2), problem.x[0] ** 2, np.mean(problem.x == 0), np.mean(w**2)

    measured = vpep.repeat(moments, 400, rng=0)
    assert_agrees(measured, [0.2, 0.2, 0.8, 0.01])
    independent = np.sqrt((0.6 - 0.04) / 100)
    assert measured.samples[:, 0].std() < 0.6 * independent
