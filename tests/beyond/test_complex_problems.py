"""Complex problems as real ones, and the profiles of Part III."""

import numpy as np
import pandas as pd
import pytest

import vpep


@pytest.mark.parametrize("seed", range(3))
def test_the_real_form_multiplies_as_the_complex_one(seed):
    rng = np.random.default_rng(seed)
    M, N = rng.integers(1, 9, size=2)
    A, x = rng.normal(size=(M, N, 2)) @ [1, 1j], rng.normal(size=(N, 2)) @ [1, 1j]
    real_A, real_y = vpep.real_form(A, (A @ x)[:, None])
    np.testing.assert_allclose(real_A @ np.r_[x.real, x.imag], real_y)


def test_the_real_form_names_wrong_input():
    with pytest.raises(ValueError, match="y must be a vector of 2"):
        vpep.real_form(np.ones((2, 3)) * 1j, np.ones(3))
    with pytest.raises(ValueError, match="A contains NaN"):
        vpep.real_form([[complex(0, np.nan)]], [1])


def test_path_loss_falls_by_the_exponent_for_each_decade():
    gains = vpep.profiles.path_loss([[0, 0]], [[6e3, 8e3], [6e4, 8e4]]).to_array()[0]
    assert 10 * np.log10(gains[0] / gains[1]) == pytest.approx(36.7, abs=1e-3)
    with pytest.raises(ValueError, match="one position"):
        vpep.profiles.path_loss(np.zeros((2, 9)), np.zeros((2, 9)))


def test_a_coupled_column_has_strength_one():
    profile = vpep.profiles.coupled((180, 320), floor=0)
    assert profile.values.shape == (18, 16)
    np.testing.assert_allclose(profile.column_strength, 1)


def test_the_real_form_refuses_rows_labelled_in_another_order():
    A = pd.DataFrame(np.eye(3) * 1j, index=list("abc"))
    with pytest.raises(ValueError, match="order"):
        vpep.real_form(A, pd.Series([1j, 2, 3], index=list("cba")))
