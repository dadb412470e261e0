"""A user's rule, prior, learner or memory treatment is treated just as a built-in one is."""

import dataclasses
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats

import vpep
from vpep.beyond import estimated_memory, learning
from vpep.lab.checks import stratified_sample
from vpep.theory import memory

PROFILE = vpep.profiles.blocks([[4, 0.2], [0.3, 1]], (60, 100)).normalized()
SPARSE = vpep.priors.bernoulli_gaussian(0.2)
MODEL = vpep.Model(PROFILE, SPARSE, 0.01)


def wrapped(function):
    """The same function under another identity, and with a plain tuple for a message."""

    def wrapper(*arguments):
        result = function(*arguments)
        return tuple(result) if isinstance(result, tuple) else result

    return wrapper


def outcome(call, *arguments, **options):
    """The numbers that a call returns, and the start of each warning that it gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, **options)
    fields = [getattr(result, field.name) for field in dataclasses.fields(result)]
    numbers = [np.ravel(value) for value in fields if isinstance(value, np.ndarray | float)]
    return np.concatenate(numbers), [str(warning.message)[:30] for warning in caught]


def assert_alike(first, second):
    np.testing.assert_allclose(first[0], second[0], rtol=1e-9, atol=1e-12)
    assert first[1] == second[1]


@pytest.mark.parametrize("name", vpep.rules.RULES)
@pytest.mark.parametrize("likelihood", [None, vpep.likelihoods.sign()], ids=["linear", "signs"])
def test_a_wrapped_rule_runs_as_the_rule_does(name, likelihood):
    problem = dataclasses.replace(MODEL, likelihood=likelihood).sample(0)
    rules = name, wrapped(vpep.rules.RULES[name])
    assert_alike(*(outcome(vpep.diagonal_ep, problem, 5, rule=rule) for rule in rules))


@pytest.mark.parametrize("name", vpep.rules.RULES)
def test_a_wrapped_rule_is_predicted_as_the_rule_is(name):
    predict = partial(outcome, vpep.gaussian_process, MODEL, 3, samples=1000, rng=0)
    assert_alike(predict(rule=name), predict(rule=wrapped(vpep.rules.RULES[name])))


def test_the_average_is_over_the_blocks_unless_the_rule_asks_for_others():
    problem = MODEL.sample(0)
    over_all = partial(vpep.rules.average, profile=vpep.profiles.flat(PROFILE.shape))
    for rule, distinct in ((wrapped(vpep.rules.average), 2), (over_all, 1)):
        run = vpep.diagonal_ep(problem, 2, rule=rule)
        slope = run.cavity_precision[0] / (run.cavity_precision[0] + run.message_precision[1])
        assert len(np.unique(slope.round(9))) == distinct


def test_a_wrapped_rule_is_warned_of_oscillation_as_the_rule_is():
    model = vpep.Model(vpep.profiles.flat((30, 80)), SPARSE, 1e-3)
    warned = 0
    for seed in range(6):
        solve = partial(outcome, vpep.diagonal_ep, model.sample(seed), 22)
        named = solve(rule="adaptive")
        assert_alike(named, solve(rule=wrapped(vpep.rules.adaptive)))
        assert_alike(named, solve(memory=lambda problem, beliefs: beliefs[-1].cavity))
        warned += any("oscillating" in text for text in named[1])
    assert warned


@pytest.mark.parametrize(
    ("argument", "name", "function"),
    [
        ("variances", "exact", vpep.linear.exact_step),
        ("variances", "dyson", vpep.linear.dyson_step),
        ("memory", "oracle", memory.oracle),
        ("memory", "estimated", estimated_memory.estimated),
        ("learn", "noise", learning.noise),
        ("learn", "prior", learning.prior),
    ],
)
def test_every_other_wrapped_step_runs_and_warns_as_the_step_does(argument, name, function):
    drawn = MODEL.sample(1)
    for problem in (drawn, drawn.assuming(prior=vpep.priors.gaussian(variance=1e4))):
        solve = partial(outcome, vpep.diagonal_ep, problem, 4, rule="mmse")
        assert_alike(solve(**{argument: name}), solve(**{argument: wrapped(function)}))


def test_a_learner_is_not_excused_what_it_does_not_learn():
    problem = MODEL.sample(1).assuming(prior=vpep.priors.gaussian(variance=1e4))
    warned = partial(outcome, vpep.diagonal_ep, problem, 2)
    assert "The data contradict the model:" in warned(learn=wrapped(learning.noise))[1]
    assert "The data contradict the model:" not in warned(learn=wrapped(learning.prior))[1]


class Bits(vpep.priors.Prior):
    """0 or 2, written with whole numbers wherever they will do."""

    mean, variance = 1, 1

    def sample(self, size, rng=None):
        return 2 * rng.integers(2, size=size)  # only a generator has this method

    def tilted(self, r, precision):
        zero, two = stats.norm.logpdf(r, [[0], [2]], precision**-0.5)
        total = np.logaddexp(zero, two)
        chance = np.exp(two - total)
        return total - np.log(2), 2 * chance, 4 * chance * (1 - chance)


class FloatBits(Bits):
    mean, variance = 1.0, 1.0

    def sample(self, size, rng=None):
        return 1.0 * super().sample(size, rng)


def test_whole_moments_give_the_error_of_the_same_built_in_prior():
    precision = np.geomspace(0.1, 5, 6)
    for some in (precision[0], precision[:3], precision):
        np.testing.assert_allclose(Bits().mmse(some), vpep.priors.binary().mmse(some), rtol=1e-5)
    np.testing.assert_allclose(Bits().denoise([1.5, 9], [2, 0]).mean, [1 + np.tanh(1), 1])


@pytest.mark.parametrize(
    "use",
    [
        lambda model: vpep.diagonal_ep(model.sample(0), 3, rule="mmse"),
        lambda model: vpep.diagonal_ep(stratified_sample(model, 0).assuming(), 3, clip=(1, 9)),
        lambda model: vpep.amp(model.sample(0), 3),
        lambda model: vpep.state_evolution(model, 3),
        lambda model: vpep.fixed_point(model),
        lambda model: vpep.gaussian_process(model, 2, samples=1000, rng=0),
    ],
    ids=["mmse", "adaptive", "amp", "state_evolution", "fixed_point", "gaussian_process"],
)
def test_whole_moments_change_nothing(use):
    assert_alike(*(outcome(use, vpep.Model(PROFILE, kind(), 1.0)) for kind in (Bits, FloatBits)))


def test_whole_moments_change_nothing_in_fit():
    problem = vpep.Model(PROFILE, Bits(), 0.3).sample(0)
    whole, floats = (
        vpep.fit(problem.A, problem.y, prior=kind(), noise_variance=0.3).estimate
        for kind in (Bits, FloatBits)
    )
    np.testing.assert_allclose(whole, floats)


@pytest.mark.parametrize("moments", [{"variance": 0}, {"variance": None}, {"mean": np.nan}])
def test_a_prior_without_usable_moments_is_refused(moments):
    with pytest.raises(ValueError, match="Broken must set mean to a number and variance"):
        vpep.Model(PROFILE, type("Broken", (Bits,), moments)(), 0.1)
