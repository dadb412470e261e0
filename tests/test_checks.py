import numpy as np
import pytest
from scipy import stats

import vpep
from vpep.checks import assert_above, assert_agrees, assert_below, chapter_rng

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
