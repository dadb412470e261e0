"""EP, state evolution and the potential under a likelihood."""

from functools import partial

import numpy as np
import pytest
from blurred import Blurred
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import vpep
from vpep.beyond.likelihoods import logistic, poisson, quantized, sign
from vpep.lab.checks import assert_agrees, assert_rejects, stratified_sample
from vpep.linear import dyson_step, exact_step
from vpep.priors import bernoulli_gaussian, binary, gaussian
from vpep.profiles import blocks, flat

TABLE = np.array([[2.7, 0.15], [0.75, 0.7]])
# Each with a gain at which the measurements remove a good part of the prior's variance.
CASES = [(sign(), 1), (quantized([-0.4, 0, 0.4]), 1), (logistic(), 40), (poisson(5), 1)]


def example(likelihood=None, shape=(150, 100), noise=0.01):
    return vpep.Model(blocks(TABLE, shape), bernoulli_gaussian(0.2), noise, likelihood or sign())


def perceptron(delta):
    return vpep.Model(flat((round(1000 * delta), 1000)), binary(), 0.0, likelihood=sign())


@pytest.mark.parametrize("delta, error", [(0.5, 0.70711), (0.8, 0.54556), (1, 0.43957)])
def test_the_perceptron_has_tree_amps_errors(delta, error):
    assert vpep.state_evolution(perceptron(delta), 40).mse[-1] == pytest.approx(error, abs=1e-3)
    assert vpep.fixed_point(perceptron(delta)).mse == pytest.approx(error, abs=1e-3)


def test_the_perceptron_has_its_known_thresholds():
    """Perfect recovery is possible from δ = 1.245, and EP finds it from δ = 1.49."""
    for delta, possible in ((1.24, False), (1.25, True)):
        stuck, known = (vpep.fixed_point(perceptron(delta), start) for start in (False, True))
        assert known.potential == pytest.approx(np.log(2), abs=1e-3)
        assert (known.potential < stuck.potential) == possible
    assert vpep.fixed_point(perceptron(1.48)).mse > 0.1
    assert vpep.fixed_point(perceptron(1.5)).mse < 1e-9


def test_signs_on_a_block_profile_have_the_reference_errors():
    errors = vpep.state_evolution(example(), 20).mse
    assert errors[:6] == pytest.approx([0.0599, 0.0504, 0.0463, 0.0449, 0.0443, 0.0441], abs=6e-5)
    point, steps = vpep.fixed_point(example()), np.diff(errors)
    assert point.mse == pytest.approx(0.0438944, abs=1e-7)
    assert point.rate == pytest.approx(steps[14] / steps[13], rel=5e-3)
    assert vpep.state_evolution(example(), 99, tolerance=1e-9).mse[-1] == pytest.approx(point.mse)


def test_a_gaussian_likelihood_is_more_noise():
    model = example(Blurred())
    plain = vpep.Model(model.profile, model.prior, 0.1)
    assert vpep.state_evolution(model, 3).mse == pytest.approx(vpep.state_evolution(plain, 3).mse)
    problem = model.sample(0)
    same = vpep.Problem(problem.A, problem.y, problem.prior, 0.1, problem.profile)
    for variances in ("exact", partial(dyson_step, tolerance=1e-10)):
        runs = [
            vpep.diagonal_ep(p, 4, variances=variances, clip=(0.1, 1e4)) for p in (problem, same)
        ]
        assert runs[0].denoised_mean == pytest.approx(runs[1].denoised_mean, abs=1e-6)


def test_a_fine_quantiser_has_the_fixed_point_of_no_quantiser():
    model = example(quantized(np.linspace(-3.5, 3.5, 281)))
    plain = vpep.fixed_point(vpep.Model(model.profile, model.prior, 0.01 + 0.025**2 / 12))
    point = vpep.fixed_point(model)
    for name in ("mse", "potential", "rate"):
        assert getattr(point, name) == pytest.approx(getattr(plain, name), rel=1e-3)


@pytest.mark.parametrize("table", [np.ones((1, 1)), TABLE], ids=["flat", "blocks"])
@pytest.mark.parametrize("likelihood, gain", CASES, ids=repr)
def test_simulation_lies_on_state_evolution(likelihood, gain, table):
    model = vpep.Model(blocks(gain * table, (900, 600)), bernoulli_gaussian(0.2), 0.01, likelihood)

    def errors(rng):
        return vpep.diagonal_ep(
            stratified_sample(model, rng), 4, rule="mmse", variances="dyson"
        ).mse

    measured, predicted = vpep.repeat(errors, 36, rng=0), vpep.state_evolution(model, 4).mse
    assert_agrees(measured, predicted, within=0.08)
    assert_rejects(measured, 0.8 * predicted)
    assert_rejects(measured, 1.25 * predicted)


@pytest.mark.parametrize("shape", [(9, 5), (5, 9), (6, 6)])
@pytest.mark.parametrize("span", [1, 5])
def test_the_exact_step_leaves_each_row_and_column_out(shape, span):
    rng, (M, N) = np.random.default_rng(span), shape
    A, y, r = rng.normal(size=shape), rng.normal(size=M), rng.normal(size=N)
    omega, gamma = 10 ** rng.uniform(-span, span, M), 10 ** rng.uniform(-span, span, N)
    problem = vpep.Problem(A, y, gaussian(), 0.0).with_sites(vpep.Message(y, omega))
    belief = exact_step(problem, vpep.Message(r, gamma))

    def without(omega, gamma, direction):
        root = np.vstack([np.sqrt(omega)[:, None] * A, np.diag(np.sqrt(gamma))])
        inverse = np.linalg.pinv(root, rcond=1e-15)
        mean = inverse @ np.r_[np.sqrt(omega) * y, np.sqrt(gamma) * r]
        return direction @ mean, np.sum((direction @ inverse) ** 2)

    rows = np.transpose([without(omega * (np.arange(M) != i), gamma, A[i]) for i in range(M)])
    columns = np.transpose([without(omega, gamma * (1 - e), e) for e in np.eye(N)])
    assert np.array(belief.row_cavity) == pytest.approx(rows, rel=1e-4)
    assert [belief.cavity.mean, 1 / belief.cavity.precision] == pytest.approx(columns, rel=1e-4)


@pytest.mark.parametrize("likelihood, gain", CASES, ids=repr)
def test_every_rule_and_linear_module_ends_near_one_estimate(likelihood, gain):
    model = vpep.Model(blocks(gain * TABLE, (300, 200)), bernoulli_gaussian(0.2), 0.01, likelihood)
    p = model.sample(0)
    best = vpep.fit(p.A, p.y, prior=p.prior, noise_variance=0.01, likelihood=likelihood)
    for options in ({}, dict(rule="mmse"), dict(rule="average", damping=0.3, variances="dyson")):
        run = vpep.diagonal_ep(p, 12, **options)
        assert np.mean((run.estimate - best.estimate) ** 2) < 0.15 * best.variance.mean()


@pytest.mark.parametrize("seed", range(3))
def test_noiseless_signs_recover_a_binary_signal_and_keep_it(seed):
    p = vpep.Model(flat((600, 200)), binary(), 0.0, sign()).sample(seed)
    for options in ({}, dict(rule="mmse", variances="dyson")):
        assert vpep.diagonal_ep(p, 20, **options).mse[-8:].max() < 1e-6
    result = vpep.fit(p.A, p.y, prior=p.prior, noise_variance=0, likelihood=sign())
    assert result.estimate == pytest.approx(p.x, abs=1e-3)


def test_every_form_of_labels_and_of_a_matrix_gives_one_run():
    p = example().sample(0)
    expected = vpep.diagonal_ep(p, 3).estimate
    for A, y in ((sparse.csr_array(p.A), p.y > 0), (aslinearoperator(p.A), (p.y > 0).astype(int))):
        other = vpep.Problem(A, y, p.prior, 0.01, p.profile, likelihood=sign())
        assert vpep.diagonal_ep(other, 3).estimate == pytest.approx(expected)


def test_the_prior_can_be_learned_from_quantised_measurements():
    problem = example(quantized([-0.4, 0, 0.4]), (900, 600)).sample(0)
    wrong = problem.assuming(prior=bernoulli_gaussian(0.6))
    run = vpep.diagonal_ep(wrong, 15, learn="prior", variances="dyson")
    assert run.problem.prior.weights[1] == pytest.approx(np.mean(problem.x != 0), abs=0.05)


def test_a_run_that_the_signs_refute_warns():
    problem = vpep.Model(flat((600, 100)), binary(), 1.0, sign()).sample(0)
    with pytest.warns(vpep.ConvergenceWarning, match="diverged"):
        vpep.diagonal_ep(problem.assuming(noise_variance=1e-4), 12)


def test_what_is_not_derived_for_a_likelihood_refuses_it():
    problem = example().sample(0)
    run, message = vpep.diagonal_ep(problem, 3), vpep.Message(np.zeros(100), np.ones(100))
    analyses = "cavity_kernel schur_decomposition decompose_memory two_resolvent_response diagnose"
    calls = [partial(getattr(vpep, name), run) for name in analyses.split()] + [
        partial(vpep.condition_on_history, run, 1),
        partial(vpep.gaussian_process, example(), 3),
        partial(vpep.amp, problem),
        *(partial(step, problem, message) for step in (exact_step, dyson_step)),
        *(partial(vpep.diagonal_ep, problem, memory=name) for name in ("oracle", "estimated")),
        *(partial(vpep.diagonal_ep, problem, learn=name) for name in ("noise", "both")),
    ]
    for call in calls:
        with pytest.raises(ValueError, match=r"not for the likelihood sign\(\)"):
            call()


def test_a_linear_module_that_ignores_the_rows_is_refused():
    def old(problem, message, previous):
        belief = exact_step(problem, message)
        return vpep.linear.LinearBelief(
            belief.mean, belief.variance, belief.residual, belief.cavity
        )

    with pytest.raises(ValueError, match="row_cavity"):
        vpep.diagonal_ep(example().sample(0), variances=old)
