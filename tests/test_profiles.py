import numpy as np
import pytest

import vpep
from vpep import profiles


@pytest.mark.parametrize("seed", range(5))
def test_compressed_sums_equal_the_dense_ones(seed):
    rng = np.random.default_rng(seed)
    S = np.repeat(np.repeat(rng.random((3, 4)), [2, 1, 4], axis=0), [1, 3, 2, 5], axis=1)
    profile = vpep.Profile(S)
    b, v = rng.normal(size=(2, 7)), rng.normal(size=(2, 11))
    assert profile.values.shape == (3, 4)
    np.testing.assert_array_equal(profile.to_array(), S)
    np.testing.assert_allclose(profile.sum_over_rows(b), b @ S / 7)
    np.testing.assert_allclose(profile.sum_over_columns(v), v @ S.T / 7)
    np.testing.assert_allclose(profile.column_strength[profile.column_block], S.mean(axis=0))
    np.testing.assert_allclose(profile.block_means(v)[:, 1], v[:, 1:4].mean(axis=1))
    np.testing.assert_allclose(profile.normalized().to_array(), S / S.mean())


def test_sampled_entries_have_variance_s_over_m():
    profile = profiles.blocks([[1, 0.05], [0, 3]], (200, 400))
    energy = (200 * profile.sample(rng=0) ** 2).reshape(2, 100, 2, 200).mean(axis=(1, 3))
    np.testing.assert_allclose(energy, profile.values, rtol=5 * np.sqrt(2 / 20_000))


def test_builders_follow_their_formulas():
    np.testing.assert_array_equal(profiles.flat((2, 3)).to_array(), np.ones((2, 3)))
    table = profiles.separable([1, 1, 2], [3, 4]).to_array()
    np.testing.assert_array_equal(table, [[3, 4], [3, 4], [6, 8]])
    ridge = profiles.banded((2, 2), width=0.5, floor=0.1).to_array()
    np.testing.assert_allclose(ridge[0], [1.1, 0.1 + np.exp(-0.5)])
    assert profiles.blocks([[1, 2, 3]], (1, 10)).column_sizes.tolist() == [3, 3, 4]


def test_a_block_profile_stays_small_at_any_size():
    profile = profiles.blocks([[1, 2], [3, 4]], (10**9, 2 * 10**9)).normalized()
    np.testing.assert_allclose(profile.values, [[0.4, 0.8], [1.2, 1.6]])


@pytest.mark.parametrize(
    ("build", "complaint"),
    [
        (lambda: vpep.Profile([[1, -1]]), "negative"),
        (lambda: vpep.Profile([1, 2]), "rows and columns"),
        (lambda: vpep.Profile([[0, 0]]), "zero everywhere"),
        (lambda: vpep.Profile([[1, 2]], column_sizes=[3]), "column_sizes"),
        (lambda: profiles.blocks(np.ones((3, 3)), (2, 9)), "too small"),
        (lambda: profiles.flat(5), "pair"),
        (lambda: profiles.banded((4, 4), width=0), "width"),
    ],
)
def test_a_bad_profile_is_refused(build, complaint):
    with pytest.raises(ValueError, match=complaint):
        build()
