"""Wrong input gets an error that names the argument and the cure, and a failed run says so."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import vpep
from vpep import priors, profiles

SPARSE = priors.bernoulli_gaussian(0.2)
MODEL = vpep.Model(profiles.flat((20, 30)), SPARSE, 0.01)
GOOD = MODEL.sample(0)
A, y, x = GOOD.A, GOOD.y, GOOD.x
ARGUMENTS = dict(A=A, y=y, prior=SPARSE, noise_variance=0.01, profile=np.ones((20, 30)), x=x)
ARRAYS = ["A", "y", "noise_variance", "profile", "x"]


def problem(**changes):
    return vpep.Problem(**ARGUMENTS | changes)


def spoiled(value, entry, rng):
    array = np.array(value, dtype=type(entry))
    array.flat[rng.integers(array.size)] = entry
    return array


def operator(forward=lambda v: A @ v, back=lambda u: A.T @ u):
    return LinearOperator(A.shape, forward, back, dtype=float)


@pytest.mark.parametrize("name", ARRAYS)
@pytest.mark.parametrize("entry", [np.nan, np.inf, -np.inf])
def test_one_bad_entry_anywhere_is_found(name, entry):
    rng = np.random.default_rng(0)
    wraps = [np.asarray, np.ndarray.tolist, lambda a: a.astype(np.float32), np.asfortranarray]
    wraps += [sparse.csc_array, pd.DataFrame] if name in ("A", "profile") else []
    for wrap in wraps * 3:
        with pytest.raises(ValueError, match=f"^{name} contains NaN or infinity; remove"):
            problem(**{name: wrap(spoiled(ARGUMENTS[name], entry, rng))})


@pytest.mark.parametrize("name", ARRAYS)
def test_complex_numbers_point_to_the_helper(name):
    value = spoiled(ARGUMENTS[name], 1j, np.random.default_rng(0))
    boxed = np.array(list(value.flat), dtype=object).reshape(value.shape)
    forms = [value, value.tolist(), boxed]
    forms += [sparse.csr_array(value), aslinearoperator(value)] if name == "A" else []
    for form in forms:
        with pytest.raises(TypeError, match=f"^{name} is complex.*vpep.real_form"):
            problem(**{name: form})


@pytest.mark.parametrize("seed", range(10))
def test_no_shape_but_the_right_one_is_accepted(seed):
    rng = np.random.default_rng(seed)
    for name, size in (("y", 20), ("x", 30), ("profile", 600)):
        shapes = [
            (size // 2, 2),
            (2, size),
            (size + rng.integers(1, 9),),
            (rng.integers(size),),
            (),
        ]
        for shape in shapes:
            with pytest.raises(ValueError, match=f"^{name} .*shape"):
                problem(**{name: np.ones(shape)})


@pytest.mark.parametrize(
    "changes, message",
    [
        (dict(A=A.T), "pass A.T"),
        (dict(A=A[0]), "^A must be a matrix.*reshape"),
        (dict(A=A[:, :0]), "^A must be a matrix"),
        (dict(A=A[None]), "^A must be a matrix"),
        (dict(A=None), "^A .*not None"),
        (dict(A="A.npy"), "^A .*not a str"),
        (dict(A={"A": A, "y": y}), r"^A .*pick one of its entries \['A', 'y'\]"),
        (dict(A=[[1, 2], [3]]), "^A .*equal rows"),
        (dict(A=pd.DataFrame(A).assign(label="a")), "^A .*no text"),
        (dict(A=np.ma.masked_less(A, 0)), "^A has masked entries"),
        (dict(A=A * 1e120), "A's entries.*units"),
        (dict(A=A * 1e-170), "A's entries.*units"),
        (dict(A=operator(back=None)), "^A has no transpose.*rmatvec"),
        (dict(A=operator(back=lambda u: 2 * A.T @ u)), "rmatvec is not the transpose"),
        (dict(A=operator(back=lambda u: A.T @ u[::-1])), "rmatvec is not the transpose"),
        (dict(A=operator(lambda v: A @ v * np.nan)), "product with A contains NaN"),
        (dict(A=operator(lambda v: A @ v * 1j)), "product with A is complex"),
        (dict(y=np.c_[y, y]), "^y .*one Problem for each right-hand side"),
        (dict(y=y * 1e200), "^y .*units"),
        (dict(y=pd.Series([None, *y[1:]], dtype="Float64")), "^y contains NaN"),
        (dict(A=pd.DataFrame(A), y=pd.Series(y)[::-1]), r"pass y.loc\[A.index\]"),
        (dict(A=pd.DataFrame(A), x=pd.Series(x)[::-1]), r"pass x.loc\[A.columns\]"),
        (dict(noise_variance=-0.1), "^noise_variance must be at least 0"),
        (dict(noise_variance=np.ones(20)), "^noise_variance must be one number.*divide each row"),
        (dict(profile=np.ones((30, 20))), "^profile .*transpose it"),
        (dict(profile=[[1, 2], [3, 4]]), "^profile .*vpep.profiles.blocks"),
        (dict(profile=-np.ones((20, 30))), "^profile must not be negative"),
        (dict(prior=stats.norm()), "^prior .*from_scipy"),
        (dict(prior=priors.binary), "^prior .*call one"),
        (dict(prior=priors.gaussian(0, 1e200)), "prior's standard deviation.*units"),
    ],
    ids=lambda value: value if isinstance(value, str) else "+".join(value),
)
def test_a_wrong_problem(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        problem(**changes)


@pytest.mark.parametrize(
    "options, message",
    [
        (dict(rule="MMSE"), "^rule='MMSE' is unknown; use one of 'adaptive'"),
        (dict(variances="cg"), "^variances='cg' is unknown.*'dyson'"),
        (dict(memory=True), "^memory=True is unknown.*'estimated'"),
        (dict(learn="all"), "^learn='all' is unknown.*'both'"),
        (dict(iterations=0), "^iterations must be at least 1"),
        (dict(iterations=2.5), "^iterations must be a whole number"),
        (dict(clip=3), "^clip must be a pair"),
        (dict(clip=(2, 1)), "^clip must be a pair"),
        (dict(clip=(0, 1)), "^clip must be a pair"),
        (dict(damping=1), "^damping=1.*below 1"),
        (dict(damping=-0.1), "^damping must be between 0 and 1"),
        (dict(tolerance=np.nan), "^tolerance contains NaN"),
        (dict(rule=lambda *_: None), "rule.*must be a pair"),
        (dict(rule=lambda *_: (np.zeros(3), 1)), "rule.*per column of A"),
        (dict(rule=lambda *_: (np.zeros((30, 1)), np.ones(30))), "rule.*per column of A"),
        (dict(rule=lambda *_: (np.zeros(30), -1)), "^precision must be positive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "+".join(value),
)
def test_a_wrong_option(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        vpep.diagonal_ep(GOOD, **options)


CALLS = {
    "^weights must sum to 1.*divide": lambda: priors.GaussianMixture([0.5, 0.6], [0, 1], [1, 1]),
    "^weights must not be negative": lambda: priors.GaussianMixture([2, -1], [0, 1], [1, 1]),
    "^variances must not be negative": lambda: priors.GaussianMixture([1], [0], [-1]),
    "one entry per component": lambda: priors.GaussianMixture([0.5, 0.5], [0], [1, 1]),
    "variance is out of range": lambda: priors.GaussianMixture([0.5, 0.5], [0, 1e200], [1, 1]),
    "^variance must be at least 0": lambda: priors.gaussian(variance=-1),
    "^density must be between 0 and 1": lambda: priors.bernoulli_gaussian(20),
    "no finite variance.*lighter": lambda: priors.from_scipy(stats.cauchy()),
    "^distribution has no finite variance": lambda: priors.from_scipy(stats.t(2)),
    "^distribution .*parameters set": lambda: priors.from_scipy(stats.t),
    "^problem .*model.sample": lambda: vpep.diagonal_ep(MODEL),
    "^problem .*not a ndarray": lambda: vpep.amp(A),
    "^model must be a vpep.Model": lambda: vpep.state_evolution(GOOD),
    "^run must come from": lambda: vpep.diagnose(GOOD),
    "^rng must be": lambda: MODEL.sample(1.5),
    "^dtype must be": lambda: MODEL.sample(0, dtype=int),
    "^noise_variance must be at least": lambda: vpep.Model(MODEL.profile, SPARSE, -1),
    "^profile has shape": lambda: GOOD.assuming(profile=np.ones((2, 2))),
    "^message must be a pair": lambda: vpep.linear.exact_step(GOOD, x),
    "^precision must be a vector of 30": lambda: vpep.solve_dyson(MODEL.profile, np.ones(20), 1),
    "needs a Gaussian mixture": lambda: vpep.diagonal_ep(
        GOOD.assuming(prior=priors.from_scipy(stats.laplace())), learn="prior"
    ),
    "^A contains NaN": lambda: vpep.estimate_profile(A * np.nan),
    "^A is complex": lambda: vpep.estimate_profile(A * 1j),
    "^blocks must be a pair": lambda: vpep.estimate_profile(A, (21, 1)),
    "^y must be a vector of 30": lambda: vpep.real_form(A.T * 1j, y),
    "^y contains NaN": lambda: vpep.real_form(A * 1j, y + complex(0, np.nan)),
    "^width must be at least 1": lambda: profiles.coupled((40, 40), width=0),
    "^shape .*too small": lambda: profiles.coupled((4, 4)),
    "^antennas and users": lambda: profiles.path_loss(np.ones((2, 5)), np.ones((2, 7))),
    "^users contains NaN": lambda: profiles.path_loss([[0, 0]], [[0, np.nan]]),
}


@pytest.mark.parametrize("message", CALLS)
def test_a_wrong_call(message):
    with pytest.raises((TypeError, ValueError), match=message):
        CALLS[message]()


def test_whatever_needs_x_or_the_profile_asks_for_it():
    blind, bare = problem(x=None), problem(profile=None)
    run = vpep.diagonal_ep(blind, 2)
    for name in ("mse", "denoised_error", "message_error", "linear_error", "cavity_error"):
        with pytest.raises(ValueError, match=f"^{name} needs the true signal; pass x"):
            getattr(run, name)
    for call in (
        lambda: vpep.decompose_memory(run),
        lambda: vpep.diagonal_ep(blind, memory="oracle"),
    ):
        with pytest.raises(ValueError, match="needs the true signal; pass x"):
            call()
    for options in ({"variances": "dyson"}, {"memory": "estimated"}, {"memory": "oracle"}):
        with pytest.raises(ValueError, match="needs the variance profile; pass profile"):
            vpep.diagonal_ep(bare, **options)


EYE, ONES = sparse.eye_array(10**5), np.ones(10**5)
TOO_LARGE = {
    "a draw": lambda: vpep.Model(profiles.flat((10**6, 10**6)), SPARSE, 1).sample(0),
    "a table": lambda: profiles.flat((10**6, 10**6)).to_array(),
    "a smooth profile": lambda: profiles.banded((10**6, 10**6)),
    "a sparse profile": lambda: vpep.Profile(EYE),
    "an estimated profile": lambda: vpep.estimate_profile(EYE),
    "exact variances": lambda: vpep.diagonal_ep(vpep.Problem(EYE, ONES, SPARSE, 1)),
    "a Dyson solution": lambda: vpep.solve_dyson(profiles.flat((10**11, 10**11)), 1, 1),
    "the record of AMP": lambda: vpep.amp(GOOD, 10**9),
    "the record of EP": lambda: vpep.diagonal_ep(GOOD, 10**9),
    "draws": lambda: vpep.repeat(np.random.Generator.random, 10**12),
}


@pytest.mark.parametrize("request_", TOO_LARGE)
def test_a_request_too_large_is_refused_before_it_is_allocated(request_, monkeypatch):
    monkeypatch.delenv("VPEP_MEMORY_GB", raising=False)
    tracemalloc.start()
    try:
        with pytest.raises(MemoryError, match="over the limit of 8 GB.*VPEP_MEMORY_GB"):
            TOO_LARGE[request_]()
        assert tracemalloc.get_traced_memory()[1] < 5e7
    finally:
        tracemalloc.stop()


def test_the_memory_limit_can_be_moved(monkeypatch):
    monkeypatch.setenv("VPEP_MEMORY_GB", "1e-6")
    with pytest.raises(MemoryError, match="limit of 1e-06 GB"):
        MODEL.sample(0)
    monkeypatch.setenv("VPEP_MEMORY_GB", "plenty")
    with pytest.raises(TypeError, match="^VPEP_MEMORY_GB must be a number"):
        MODEL.sample(0)


def complaints(solve, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", vpep.ConvergenceWarning)
        return solve(*args, **options), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("variances", ["exact", "dyson"])
def test_a_run_that_converges_and_then_blows_up_warns_wherever_it_stops(variances):
    """At 60 dB and N = 600, about a third of the draws outrun the precisions of the mmse rule."""
    profile = profiles.blocks([[1, 0.05], [0.3, 3]], (300, 600)).normalized()
    options, failures = dict(rule="mmse", variances=variances), 0
    for seed in range(40):
        drawn = vpep.Model(profile, SPARSE, 1e-6).sample(seed)
        run, said = complaints(vpep.diagonal_ep, drawn, 25, **options)
        if run.mse[-1] < 1e-5 and run.mse[-1] < 3 * run.variance.mean():
            assert not said
        elif run.mse[-1] > 2 * run.mse.min():
            turn = np.argmax(run.mse > 2 * np.minimum.accumulate(run.mse))
            for early in (said, complaints(vpep.diagonal_ep, drawn, turn + 1, **options)[1]):
                assert len(early) == 1 and "diverged" in early[0] and "damping" in early[0]
            if (failures := failures + 1) == 3:
                break
    assert failures == 3


def test_amp_on_a_matrix_with_an_offset_warns_and_then_raises():
    offset = problem(A=A + 1, y=(A + 1) @ x, profile=None)
    with pytest.warns(vpep.ConvergenceWarning, match="diverged.*diagonal_ep"):
        vpep.amp(offset, 20)
    with pytest.raises(vpep.DivergenceError, match="diverged at iteration"):
        vpep.amp(offset, 2000)


def test_a_rule_that_returns_nan_stops_the_run():
    with pytest.raises(vpep.DivergenceError, match="iteration 0"):
        vpep.diagonal_ep(GOOD, rule=lambda *_: (np.full(30, np.nan), 1))


def test_measurements_in_the_wrong_units_are_reported():
    with pytest.warns(vpep.ConvergenceWarning, match="Check noise_variance and the prior"):
        vpep.diagonal_ep(problem(y=1000 * y))
