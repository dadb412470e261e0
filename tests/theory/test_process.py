"""The sampled process, against state evolution and against runs on real matrices."""

import numpy as np
import pytest

import vpep
from vpep.lab.checks import assert_agrees, stratified_sample

SPARSE = vpep.priors.bernoulli_gaussian(0.2)
MODEL = vpep.Model(
    vpep.profiles.blocks([[1, 0.05], [0.3, 3]], (250, 500)).normalized(), SPARSE, 0.01
)


def sampled(read, draws=8, **options):
    def experiment(rng):
        return read(vpep.gaussian_process(MODEL, 4, samples=10_000, rng=rng, **options))

    return vpep.repeat(experiment, draws, rng=0)


@pytest.mark.parametrize("reaction", [False, True])
def test_under_the_mmse_rule_it_is_state_evolution(reaction):
    mse = sampled(lambda process: process.mse, rule="mmse", reaction=reaction)
    assert_agrees(mse, vpep.state_evolution(MODEL, 4).mse)


def test_the_matched_kernel_is_the_later_variance():
    pi = vpep.state_evolution(MODEL, 4).block_cavity_precision.T
    kernel = sampled(lambda process: process.kernel, rule="mmse", reaction=False)
    assert_agrees(kernel, 1 / np.maximum(pi[:, :, None], pi[:, None]))


@pytest.mark.parametrize("low", [0.05, 3])
def test_clipped_ep_needs_the_reaction(low):
    options = {"rule": "adaptive", "clip": (low, 1e6)}

    def experiment(rng):
        run = vpep.diagonal_ep(stratified_sample(MODEL, rng), 4, **options)
        return np.mean(run.cavity_error**2, axis=1)

    measured = vpep.repeat(experiment, 60, rng=0)
    full, centred = (
        vpep.gaussian_process(MODEL, 4, reaction=reaction, rng=0, **options).cavity_mse
        for reaction in (True, False)
    )
    assert_agrees(measured, full, rtol=0.03)
    with pytest.raises(AssertionError):
        assert_agrees(measured, centred, rtol=0.03)


def test_the_oracle_branch():
    def experiment(rng):
        return vpep.diagonal_ep(MODEL.sample(rng), 4, rule="mmse", memory="oracle").mse

    process = vpep.gaussian_process(MODEL, 4, rule="mmse", memory="oracle", rng=0)
    assert_agrees(vpep.repeat(experiment, 40, rng=0), process.mse, rtol=0.05)


def test_a_rough_profile_warns_and_wrong_input_is_named():
    gains = np.tile([1.0, 30.0], 20)
    rough = vpep.Model(vpep.profiles.separable(np.ones(20), gains), SPARSE, 0.01)
    with pytest.warns(vpep.ConvergenceWarning, match="too rough"):
        vpep.gaussian_process(rough, 1, samples=2000, rng=0)
    with pytest.raises(ValueError, match="memory='estimated'"):
        vpep.gaussian_process(MODEL, memory="estimated")
    with pytest.raises(TypeError, match="model must be"):
        vpep.gaussian_process(MODEL.sample(0))
    with pytest.raises(MemoryError, match="fewer samples"):
        vpep.gaussian_process(MODEL, samples=10**10)


@pytest.mark.parametrize("reaction", [False, True])
@pytest.mark.parametrize("rule", ["adaptive", "mmse"])
def test_a_gaussian_prior_repeats_its_first_iteration(rule, reaction):
    model = vpep.Model(MODEL.profile, vpep.priors.gaussian(), 0.01)
    process = vpep.gaussian_process(model, 6, rule=rule, reaction=reaction, samples=20_000, rng=0)
    np.testing.assert_allclose(process.cavity_mse, process.cavity_mse[0], rtol=1e-4)
    np.testing.assert_allclose(process.mse, vpep.state_evolution(model, 6).mse, rtol=0.04)
