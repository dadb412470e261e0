"""vpep.fixed_point, against published values, closed forms and the I-MMSE relation."""

import numpy as np
import pytest
from scipy import optimize, stats

import vpep
from vpep.beyond.potential import fixed_point
from vpep.priors import bernoulli_gaussian, binary, from_scipy, gaussian, pam

pytestmark = pytest.mark.filterwarnings("error")
SPARSE = bernoulli_gaussian(0.2)
REFERENCE = vpep.profiles.blocks([[1, 0.05], [0.3, 3]], (500, 1000)).normalized()


def flat(delta, prior, noise):
    return vpep.Model(vpep.profiles.flat((round(delta * 10**9), 10**9)), prior, noise)


def random_model(seed):
    rng = np.random.default_rng(seed)
    R, C = rng.integers(1, 8, size=2)
    profile = vpep.Profile(rng.lognormal(size=(R, C)), *(rng.integers(1, 99, n) for n in (R, C)))
    prior = [SPARSE, binary(), pam(4), bernoulli_gaussian(0.4, mean=1)][seed % 4]
    return vpep.Model(profile, prior, 10 ** rng.uniform(-1.3, 0))


@pytest.mark.parametrize(
    ("prior", "delta", "noise", "informed", "mse"),
    [
        (SPARSE, 0.5, 1e-3, False, 5.825603419e-4),
        (SPARSE, 1, 0.1, False, 5.160469122e-2),
        (binary(), 1, 0.25, False, 2.018876870e-1),
        (binary(), 0.5, 0.1, False, 4.489060422e-1),
        (binary(), 0.5, 0.1, True, 3.409101231e-3),
    ],
)
def test_errors_computed_with_tree_amp(prior, delta, noise, informed, mse):
    assert fixed_point(flat(delta, prior, noise), informed).mse == pytest.approx(mse, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "informed", "expected"),
    [
        (vpep.Model(REFERENCE, SPARSE, 0.01), False, (0.01388316, 0.7068324, 0.689345)),
        (vpep.Model(REFERENCE, SPARSE, 0.01), True, (0.01388316, 0.7068324, 0.689345)),
        (flat(0.5, binary(), 0.1), False, (0.448906, 0.687477, 0.38626)),
        (flat(0.5, binary(), 0.1), True, (0.0034091, 0.690511, 0.32352)),
    ],
)
def test_reference_values(model, informed, expected):
    point = fixed_point(model, informed)
    assert point.converged and point.rate == pytest.approx(expected[2], abs=1e-5)
    assert (point.mse, point.potential) == pytest.approx(expected[:2], rel=1e-6)


@pytest.mark.parametrize(("noise", "threshold"), [(1e-4, 0.317), (1e-6, 0.275), (1e-7, 0.263)])
def test_the_two_potentials_cross_at_the_information_threshold(noise, threshold):
    for side in (-1, 1):
        model = flat(threshold + side * 1e-3, SPARSE, noise)
        assert side * (fixed_point(model).potential - fixed_point(model, True).potential) > 0


@pytest.mark.parametrize("informed", [False, True])
@pytest.mark.parametrize("noise", [1e-8, 0.01, 30])
@pytest.mark.parametrize("delta", [0.3, 1, 2.5])
def test_a_gaussian_prior_gives_the_marchenko_pastur_formulas(delta, noise, informed):
    snr, load = 3 / noise, 1 / delta
    low, high = (np.sqrt(snr * (1 + side * np.sqrt(load)) ** 2 + 1) for side in (-1, 1))
    f = (high - low) ** 2 / 4
    information = np.log(1 + snr - f) + delta * (np.log(1 + snr * load - f) - f / snr)
    point = fixed_point(flat(delta, gaussian(2, 3), noise), informed)
    assert point.potential == pytest.approx(information / 2, rel=1e-6)
    assert point.mse == pytest.approx(3 * (1 - f * delta / snr), rel=1e-5)
    assert point.rate < 1e-9


def test_a_gaussian_prior_on_a_smooth_profile_gives_the_log_determinant():
    profile = vpep.profiles.banded((300, 500))
    A, point = profile.sample(0), fixed_point(vpep.Model(profile, gaussian(), 0.05))
    precision = np.eye(500) + A.T @ A / 0.05
    assert point.potential == pytest.approx(np.linalg.slogdet(precision)[1] / 1000, rel=0.01)
    assert point.mse == pytest.approx(np.trace(np.linalg.inv(precision)) / 500, rel=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_the_slope_in_the_noise_precision_is_half_the_error_of_ax(seed):
    model = random_model(seed)
    profile, noise, point = model.profile, model.noise_variance, fixed_point(model)
    V = noise + profile.sum_over_columns(point.block_mse[profile.column_block])
    down, up = (
        fixed_point(vpep.Model(profile, model.prior, 1 / (1 / noise + step))).potential
        for step in (-1e-3, 1e-3)
    )
    error_of_Ax = np.sum(noise * (1 - noise / V)) / profile.shape[1]
    assert (up - down) / 2e-3 == pytest.approx(error_of_Ax / 2, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_state_evolution_ends_there_and_at_that_rate(seed):
    model = random_model(seed)
    point, evolution = fixed_point(model), vpep.state_evolution(model, 2000, tolerance=1e-12)
    assert point.block_mse == pytest.approx(evolution.block_mse[-1], rel=1e-3, abs=1e-7)
    steps = np.linalg.norm(np.diff(evolution.block_cavity_precision, axis=0), axis=1)
    t = np.flatnonzero(steps > 1e-8)[-1]
    assert steps[t + 1] / steps[t] == pytest.approx(point.rate, abs=0.01)


def test_many_blocks_give_what_few_do():
    values = np.tile([[1, 0.05], [0.3, 3]], (40, 150)) / 1.0875
    many = fixed_point(vpep.Model(vpep.profiles.blocks(values, (600 * 2, 2400)), SPARSE, 0.01))
    few = fixed_point(vpep.Model(REFERENCE, SPARSE, 0.01))
    for name in ("mse", "potential", "rate"):
        assert getattr(many, name) == pytest.approx(getattr(few, name), rel=1e-5)


def test_a_scipy_prior_gives_what_the_same_mixture_does():
    ours, theirs = (fixed_point(flat(0.7, p, 0.1)) for p in (gaussian(), from_scipy(stats.norm())))
    assert (theirs.mse, theirs.potential) == pytest.approx((ours.mse, ours.potential), rel=1e-6)


def test_a_column_that_is_not_measured_keeps_its_prior_and_adds_no_information():
    half = fixed_point(vpep.Model(vpep.profiles.blocks([[1, 0]], (50, 200)), SPARSE, 0.01))
    whole = fixed_point(flat(0.5, SPARSE, 0.01))
    assert half.block_mse == pytest.approx([whole.mse, SPARSE.variance])
    assert (2 * half.potential, half.rate) == pytest.approx((whole.potential, whole.rate))


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_the_units_do_not_matter(unit):
    scaled = fixed_point(vpep.Model(REFERENCE, bernoulli_gaussian(0.2, 0, unit), unit / 100), True)
    expected = (0.01388316, 0.7068324, 0.689345)
    assert (scaled.mse / unit, scaled.potential, scaled.rate) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("levels", [2, 4])
def test_without_noise_a_decoded_signal_gives_its_entropy(levels):
    point = fixed_point(flat(0.9, pam(levels), 0))
    assert (point.mse, point.potential, point.rate) == pytest.approx((0, np.log(levels), 0))


def test_a_hair_from_the_threshold_it_takes_the_right_side_or_says_that_it_cannot():
    need = optimize.minimize_scalar(lambda pi: -pi * SPARSE.mmse(pi), bounds=(1, 100))
    below, above = (flat(-need.fun + gap, SPARSE, 0) for gap in (-1e-5, 1e-5))
    stuck = fixed_point(below)
    assert stuck.mse > 0.01 and 0.99 < stuck.rate < 1 and fixed_point(above).mse < 1e-10
    with pytest.warns(vpep.ConvergenceWarning, match="still moving after 100 iterations"):
        assert not fixed_point(above, iterations=100).converged


def test_a_chain_decodes_where_the_flat_profile_does_not():
    chain = vpep.Model(vpep.profiles.coupled((3400, 10_000)), SPARSE, 1e-6)
    errors = [fixed_point(model).mse for model in (chain, flat(0.34, SPARSE, 1e-6))]
    assert 10 * np.log10(errors) == pytest.approx([-62, -13], abs=0.5)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"model": REFERENCE}, TypeError, "model must be a vpep.Model, not a Profile"),
        ({"informed": "no"}, TypeError, "informed must be True or False"),
        ({"informed": 100}, TypeError, "informed must be True or False"),
        ({"iterations": 0}, ValueError, "iterations must be at least 1"),
        ({"iterations": 1e4}, TypeError, "iterations must be a whole number"),
    ],
)
def test_bad_input_is_named(options, error, message):
    with pytest.raises(error, match=message):
        fixed_point(**{"model": flat(0.5, SPARSE, 0.01)} | options)
