"""Repeated trials give the same numbers wherever they run, and a bar only where one is wanted."""

import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import vpep

MODEL = vpep.Model(vpep.profiles.banded((30, 40)), vpep.priors.bernoulli_gaussian(0.2), 0.05)
uniform = np.random.Generator.random


def test_the_mean_and_its_standard_error():
    summary = vpep.repeat(lambda rng: rng.normal([0, 5], [1, 3]), 500, rng=0)
    assert summary.samples.shape == (500, 2)
    assert_allclose(summary.error, stats.sem(summary.samples))
    assert np.all(np.abs(summary.mean - [0, 5]) < 4 * summary.error)
    assert_array_equal(summary[1].samples, summary.samples[:, 1])


def test_a_seed_fixes_the_draws_and_more_draws_extend_them():
    few, more, other = (vpep.repeat(uniform, n, rng=s).samples for n, s in [(5, 0), (9, 0), (9, 1)])
    assert_array_equal(few, more[:5])
    assert len({*more, *other}) == 18


@pytest.mark.parametrize(
    "pool",
    [
        ThreadPoolExecutor,
        partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn")),
    ],
    ids=["threads", "processes"],
)
def test_a_pool_gives_the_serial_numbers(pool):
    experiment = partial(MODEL.prior.sample, 5)
    with pool(2) as executor:
        pooled = vpep.repeat(experiment, 12, rng=3, executor=executor)
    assert_array_equal(pooled.samples, vpep.repeat(experiment, 12, rng=3).samples)


def test_a_dask_cluster_gives_the_serial_numbers():
    distributed = pytest.importorskip("distributed")
    model = MODEL

    def experiment(rng):  # a closure, as in a notebook
        run = vpep.diagonal_ep(model.sample(rng), 3, rule="mmse")
        return {"mse": run.mse, "estimate": run.estimate}

    options = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        spread = vpep.repeat(experiment, 12, rng=3, executor=client.get_executor())
        with pytest.raises(TypeError, match=r"pass client.get_executor\(\)"):
            vpep.repeat(experiment, 12, executor=client)
    serial = vpep.repeat(experiment, 12, rng=3)
    assert list(spread) == ["mse", "estimate"]
    for key in serial:
        assert_array_equal(spread[key].samples, serial[key].samples)


def test_dask_is_optional():
    script = "import sys; sys.modules['dask'] = sys.modules['distributed'] = None; import vpep; "
    script += "print(len(vpep.repeat(lambda rng: rng.random(), 3).samples))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "3"


@pytest.mark.parametrize(
    "patience, progress, publishing, shown",
    [(0, True, "", True), (1e6, True, "", False), (0, False, "", False), (0, True, "1", False)],
    ids=["long work", "short work", "turned off", "the published page"],
)
def test_the_progress_bar(patience, progress, publishing, shown, monkeypatch, capsys):
    monkeypatch.setattr("vpep._running.progress._PATIENCE", patience)
    monkeypatch.setenv("VPEP_FRAMES", publishing)
    vpep.repeat(uniform, 7, progress=progress)
    out, err = capsys.readouterr()
    assert out == "" and ("/7" in err if shown else err == "")


@pytest.mark.parametrize(
    "experiment, options, message",
    [
        (uniform, dict(draws=1), "^draws must be at least 2"),
        (uniform, dict(rng=-1), "^rng must be"),
        (uniform, dict(executor=4), "^executor must be"),
        (0.5, {}, "^experiment must be a function"),
        (lambda rng: None, {}, "result is None; return a number"),
        (lambda rng: np.nan, {}, "result contains NaN"),
        (lambda rng: {"gain": np.inf}, {}, "'gain' contains NaN or infinity"),
        (lambda rng: np.ones(rng.integers(99)), {}, "result .*equal rows"),
        (lambda rng: {rng.random(): 1}, {}, "^experiment must return the keys"),
    ],
)
def test_a_wrong_experiment(experiment, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        vpep.repeat(experiment, **dict(draws=9, rng=0) | options)
