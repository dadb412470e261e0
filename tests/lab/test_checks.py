import numpy as np
import pytest
from scipy import stats

import vpep
from vpep.lab.checks import (
    assert_above,
    assert_agrees,
    assert_at_least,
    assert_at_most,
    assert_below,
    assert_rejects,
    chapter_rng,
    scaled,
    stratified_sample,
)

MEASURED = vpep.repeat(lambda rng: rng.normal([1, 2]), 400, rng=0)  # standard errors near 0.05


@pytest.fixture(autouse=True)
def readers_setting(monkeypatch):
    monkeypatch.delenv("VPEP_EFFORT", raising=False)
    monkeypatch.delenv("VPEP_STRICT", raising=False)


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


def test_within_caps_the_tolerance_and_never_widens_it():
    near = MEASURED.mean * 1.04
    assert_agrees(MEASURED, near, within=0.05)
    for predicted, within in ((near, 0.03), ([1, 2.5], 0.9)):
        with pytest.raises(AssertionError):
            assert_agrees(MEASURED, predicted, within=within)
    off_zero = vpep.Summary(MEASURED.samples - MEASURED.mean + 0.04)
    assert_agrees(off_zero, 0, within=0.05)
    with pytest.raises(AssertionError):
        assert_agrees(off_zero, 0, within=0.03)


def test_a_rival_is_rejected_only_if_it_would_not_agree():
    assert_rejects(MEASURED, [1, 2.5])
    for rival, rtol in (([1, 2], 0), ([1, 2.5], 0.2)):
        with pytest.raises(AssertionError, match="does not rule out"):
            assert_rejects(MEASURED, rival, rtol=rtol)


@pytest.mark.parametrize(
    ("measured", "options"),
    [
        (vpep.Summary(MEASURED.samples[:10]), {}),
        (vpep.Summary(MEASURED.samples[:10]), {"within": 0.9}),
        (MEASURED, {"rtol": 0.2}),
    ],
    ids=["few draws", "few draws and a cap", "a wide allowance"],
)
def test_only_the_book_refuses_a_check_that_could_not_fail(monkeypatch, measured, options):
    monkeypatch.delenv("VPEP_STRICT", raising=False)
    assert_agrees(measured, [1, 2], **options)
    monkeypatch.setenv("VPEP_STRICT", "1")
    with pytest.raises(AssertionError, match="would also accept"):
        assert_agrees(measured, [1, 2], **options)
    assert_agrees(MEASURED, [1, 2])
    assert_agrees(vpep.Summary(measured.samples - [1, 2]), 0)  # a fifth off zero is zero


def test_one_setting_scales_the_draws(monkeypatch):
    assert scaled(30) == 30
    monkeypatch.setenv("VPEP_EFFORT", "2.5")
    assert scaled(30) == 75


@pytest.mark.parametrize("setting", ["high", "0", "0.5", "-8", "nan", "inf", "2,5"])
def test_a_bad_setting_is_named(monkeypatch, setting):
    monkeypatch.setenv("VPEP_EFFORT", setting)
    with pytest.raises(ValueError, match=f"VPEP_EFFORT must be a number from 1 up.*{setting}"):
        scaled(30)


@pytest.mark.parametrize(
    "claim",
    [
        lambda: assert_agrees(MEASURED[:1], 1, rtol=0.2),
        lambda: assert_agrees(MEASURED, MEASURED.mean * 1.04, goal=0.03),
        lambda: assert_at_least(MEASURED, MEASURED.mean),
        lambda: assert_at_most(MEASURED, MEASURED.mean),
    ],
    ids=["a fifth off", "goal", "at least", "at most"],
)
def test_only_the_thorough_setting_wants_a_claim_established(monkeypatch, claim):
    claim()
    monkeypatch.setenv("VPEP_EFFORT", "8")
    with pytest.raises(AssertionError):
        claim()


@pytest.mark.parametrize("setting", ["1", "8"])
def test_both_settings_tell_a_true_bound_from_a_false_one(monkeypatch, setting):
    monkeypatch.setenv("VPEP_EFFORT", setting)
    assert_at_least(MEASURED, [0.6, 1.6])
    assert_at_most(MEASURED, [1.4, 2.4])
    for check, bound in ((assert_at_least, [0.6, 2.4]), (assert_at_most, [1.4, 1.6])):
        with pytest.raises(AssertionError, match="clearly"):
            check(MEASURED, bound)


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
