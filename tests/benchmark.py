"""Time vpep against the usual alternatives, and print the tables of the benchmark appendix.

python tests/benchmark.py                   every section, in about ten minutes
python tests/benchmark.py exact dyson       only these sections
python tests/benchmark.py --quick           only the smallest size, and a smaller large problem
python tests/benchmark.py --threads 4       four BLAS threads and wall time, not one and CPU time
"""

import argparse
import os
import platform
import resource
import sys
import time
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

import benchmark_detect
import numpy as np
import scipy
from scipy import linalg, signal
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import aslinearoperator
from threadpoolctl import threadpool_info, threadpool_limits

import vpep
from vpep._numerics import newton

SHAPES = [(1000, 2000), (2000, 4000), (3162, 6324)]
ITERATIONS = 20
clock = time.process_time  # with one thread it is the wall time of an idle machine, and steadier


def setting(shape):
    profile = vpep.profiles.blocks([[1, 0.05], [0.3, 3]], shape).normalized()
    return vpep.Model(profile, vpep.priors.bernoulli_gaussian(0.2), noise_variance=0.01)


def timed(function, *args, **options):
    """The shortest time of as many calls as start within two seconds, and the result."""
    times = []
    while sum(times) < 2 and len(times) < 20:
        start = clock()
        result = function(*args, **options)
        times.append(clock() - start)
    return min(times), result


def table(title, header, rows):
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |".replace(" -", " −"), flush=True)


def size(shape):
    return "{:,} × {:,}".format(*shape)


def decibels(estimate, x):
    return 10 * np.log10(np.mean((estimate - x) ** 2))


def forget():
    """A new prior, and no stored Dyson solutions, so that a repeated call is timed as a first."""
    newton._remembered.cache_clear()
    return setting(SHAPES[0]).prior


def fast_path(problem, A, variances="dyson"):
    """All that a reader with a matrix would wait for, the checks on A included."""
    own = vpep.Problem(A, problem.y, forget(), problem.noise_variance, problem.profile)
    return vpep.diagonal_ep(own, ITERATIONS, rule="mmse", variances=variances).estimate


def printed_step(gram, matched, message):
    """The N×N inverse, given AᵀA/σ² and Aᵀy/σ², which a run would compute only once."""
    C = np.linalg.inv(gram + np.diag(message.precision))
    return C @ (matched + message.precision * message.mean), C.diagonal().copy()


def symmetric_step(gram, matched, message):
    """The same inverse by Cholesky, which is the fastest way to have all of it."""
    L, _ = lapack.dpotrf((gram + np.diag(message.precision)).T, lower=1, overwrite_a=1)
    C, _ = lapack.dpotri(L, lower=1, overwrite_c=1)
    return blas.dsymv(1.0, C, matched + message.precision * message.mean, lower=1), C.diagonal()


def tuned_vamp(problem):
    """VAMP from one eigendecomposition of AAᵀ, in the precision of A."""
    A, prior, noise = problem.A, problem.prior, problem.noise_variance
    gram = blas.get_blas_funcs("syrk", [A])(1.0, A.T, trans=1, lower=1)
    spectrum, U = linalg.eigh(gram, driver="evd", overwrite_a=True, check_finite=False)
    r, gamma = np.zeros(A.shape[1]), 1 / prior.variance
    for _ in range(ITERATIONS):
        weights = 1 / (noise + spectrum.astype(float) / gamma)
        surprise = (problem.y - A @ r.astype(A.dtype)).astype(A.dtype)
        z = U @ (weights * (surprise @ U)).astype(A.dtype)
        c = spectrum @ weights / len(r)
        cavity, pi = r + z @ A / c, c / (1 - c / gamma)
        eta, v = prior.denoise(cavity, pi)
        gamma = 1 / v.mean() - pi
        r = eta + pi * (eta - cavity) / gamma
    return eta


def machine(threads):
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    cpu = Path("/proc/cpuinfo")
    lines = cpu.read_text().splitlines() if cpu.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    kernels = {f"{pool['internal_api']}, {pool.get('architecture')} kernel" for pool in pools}
    versions = platform.python_version(), np.__version__, scipy.__version__
    row = [
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores",
        "; ".join(sorted(kernels)) or "unknown",
        str(threads),
        "CPU time" if threads == 1 else "wall time",
        "Python {}, NumPy {}, SciPy {}".format(*versions),
    ]
    table("Machine", ["processor", "BLAS", "threads", "clock", "software"], [row])


def large(quick):
    model = setting((5_000, 10_000) if quick else (10_000, 20_000))
    start = clock()
    problem = model.sample(0, dtype=np.float32)
    drawing, results = clock() - start, {}
    for name, A in {
        "as an operator": aslinearoperator(problem.A),
        "as an array": problem.A,
    }.items():
        seconds, estimate = timed(fast_path, problem, A)
        results[name] = f"{seconds:.1f} s, {decibels(estimate, problem.x):.2f} dB"
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    predicted = 10 * np.log10(vpep.state_evolution(model, ITERATIONS).mse[-1])
    row = {
        "M × N": size(problem.shape),
        "draw": f"{drawing:.1f} s",
        **results,
        "state evolution": f"{predicted:.2f} dB",
        "size of A": f"{problem.A.nbytes / 1e6:.0f} MB",
        "peak memory": f"{peak / 1e6:.0f} MB",
        "peak / A": f"{peak / problem.A.nbytes:.2f}",
    }
    table("A large problem", list(row), [row.values()])


def exact(quick):
    def row(shape):
        problem, N, m = setting(shape).sample(0), shape[1], min(shape)
        A, rng = problem.A, np.random.default_rng(0)
        message = vpep.Message(rng.normal(size=N), rng.uniform(1, 10, N))
        vpep.linear.exact_step(problem, message)  # a tall A is compressed once, on first use
        ours, belief = timed(vpep.linear.exact_step, problem, message)
        product, _ = timed(blas.dgemm, 1.0, A[:m].T, A[:m].T, trans_a=1)
        gram, matched = (A.T @ part / problem.noise_variance for part in (A, problem.y))
        printed, (mean, variance) = timed(printed_step, gram, matched, message)
        symmetric, other = timed(symmetric_step, gram, matched, message)
        ours_and_other = (belief.mean, belief.variance), other
        misses = [((x - mean) / np.sqrt(variance), d / variance - 1) for x, d in ours_and_other]
        rate, best = (2 * m**2 * N + 2 * m**3 / 3) / ours, 2 * m**2 * N / product
        return [
            size(shape),
            f"{ours:.3f} s",
            *(f"{t:.3f} s ({t / ours:.1f}×)" for t in (printed, symmetric)),
            f"{rate / best:.0%} of {best / 1e9:.0f} GFLOP/s",
            f"{np.abs(misses).max():.0e}",
        ]

    shapes = [SHAPES[0], (4000, 1000)] if quick else [SHAPES[0], SHAPES[-1], (4000, 1000)]
    header = [
        "M × N",
        "exact step",
        "printed inverse",
        "by Cholesky",
        "multiply rate",
        "difference",
    ]
    table("One exact step", header, map(row, shapes))


def dyson(quick):
    loose = partial(vpep.linear.dyson_step, tolerance=0.05)
    times, shares = [], []
    for shape in SHAPES[:1] if quick else SHAPES:
        problem, svd = setting(shape).sample(0), {}
        for dtype in ("float64", "float32"):
            A = problem.A.astype(dtype)
            same = vpep.Problem(A, problem.y, problem.prior, problem.noise_variance)
            svd[dtype], _ = timed(linalg.svd, A, full_matrices=False, check_finite=False)
            runs = [timed(fast_path, problem, A, step) for step in ("dyson", loose)]
            runs.append(timed(tuned_vamp, same))
            if dtype == "float64":  # the exact step always works in float64
                runs.append(timed(fast_path, problem, A, "exact"))
            cells = [f"{t:.3g} s, {decibels(estimate, problem.x):.2f} dB" for t, estimate in runs]
            times.append([size(shape), dtype, *(cells + [""])[:4]])
            (ours, _), _, (vamp, _) = runs[:3]
            ratios = [f"{ours / t:.2f}" for t in (svd["float64"], svd[dtype], vamp)]
            shares.append([size(shape), dtype, f"{svd[dtype]:.3g} s", *ratios])
    header = ["M × N", "A", "Dyson", "Dyson, loose", "tuned VAMP", "exact"]
    table("Twenty iterations", header, times)
    header = ["M × N", "A", "thin SVD", "Dyson / float64 SVD", "Dyson / this SVD", "Dyson / VAMP"]
    table("The Dyson time as a share of the others", header, shares)


def loss(quick):
    def losses(rng):
        problem = setting(SHAPES[0]).sample(rng)
        reference = vpep.diagonal_ep(problem, ITERATIONS, rule="mmse").estimate
        estimates = [fast_path(problem, problem.A.astype(kind)) for kind in ("float64", "float32")]
        return [decibels(e, problem.x) - decibels(reference, problem.x) for e in estimates]

    draws = 3 if quick else 12
    result = vpep.repeat(losses, draws, rng=0, progress=False)
    cells = [f"{mean:.2f} ± {error:.2f} dB" for mean, error in zip(result.mean, result.error)]
    header = ["M × N", "draws", "float64", "float32"]
    table("What the Dyson variances lose", header, [[size(SHAPES[0]), str(draws), *cells]])


def evolution(quick):
    def afresh(model):
        return vpep.state_evolution(replace(model, prior=forget()), ITERATIONS)

    def row(N):
        model = setting((N // 2, N))
        first, result = timed(afresh, model)
        again, _ = timed(vpep.state_evolution, model, ITERATIONS)
        times = [f"{1000 * seconds:.1f} ms" for seconds in (first, again)]
        return [f"{N:,}", *times, f"{10 * np.log10(result.mse[-1]):.2f} dB"]

    table("State evolution", ["N", "first call", "again", "error"], map(row, [10**3, 10**6, 10**9]))


def fit_speed(quick):
    from sklearn import linear_model  # not earlier, or `large` would count the rival's memory

    def row(seed):
        rng, prior = np.random.default_rng(seed), vpep.priors.bernoulli_gaussian(0.2)
        A, x = rng.standard_normal(SHAPES[0]), prior.sample(SHAPES[0][1], rng)
        y = A @ x + np.sqrt(10) * rng.standard_normal(len(A))
        svd, _ = timed(linalg.svd, A, full_matrices=False, check_finite=False)
        lasso = linear_model.LassoCV(fit_intercept=False)
        runs = [
            timed(lambda: vpep.fit(A, y, prior=prior, noise_variance=10, progress=False).estimate),
            timed(lambda: vpep.fit(A, y, progress=False).estimate),
            timed(lambda: lasso.fit(A, y).coef_),
        ]
        cells = [f"{t / svd:.3f} SVD, {decibels(estimate, x):.2f} dB" for t, estimate in runs]
        return [str(seed + 1), f"{svd:.2f} s", *cells]

    header = ["draw", "thin SVD", "fit, model given", "fit, nothing given", "LassoCV"]
    table("The speed of fit", header, map(row, range(1 if quick else 3)))


def fit_size(quick):
    def row(shape, correlation, non_zeros):
        rng = np.random.default_rng(0)
        A, x = rng.standard_normal(shape), np.zeros(shape[1])
        if correlation:
            A = signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], A)
        x[rng.choice(len(x), non_zeros, replace=False)] = rng.standard_normal(non_zeros)
        y = A @ x + 0.1 * np.linalg.norm(x) * rng.standard_normal(len(A))
        tracemalloc.start()
        start, result = clock(), vpep.fit(A, y, intercept=True, progress=False)
        seconds, peak = clock() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return [
            size(shape),
            f"correlated at {correlation}" if correlation else "independent",
            f"{result.schedule}, {'settled' if result.converged else 'not settled'}",
            f"{seconds:.1f} s",
            f"{1 + peak / A.nbytes:.2f}",
            f"{decibels(result.estimate, x) - decibels(0, x):.1f} dB",
        ]

    cases = [((200_000, 100), 0.8, 20), ((5_000, 10_000), 0, 1000), ((500, 20_000), 0.8, 25)]
    header = ["M × N", "columns", "schedule", "time", "peak / A", "error / signal"]
    table("Large problems for fit", header, (row(*case) for case in cases[: 1 if quick else 3]))


def detection(quick):
    benchmark_detect.report(table, clock, quick)


# `large` comes first, since it reports the peak memory of the whole process.
SECTIONS = {
    section.__name__: section
    for section in (large, exact, dyson, loss, evolution, fit_speed, fit_size, detection)
}


def main():
    global clock
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of: {', '.join(SECTIONS)}")
    parser.add_argument("--quick", action="store_true", help="use only the smaller sizes")
    parser.add_argument("--threads", type=int, default=1, help="BLAS threads (default: 1)")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section named {min(unknown)}; choose from {', '.join(SECTIONS)}")
    if options.threads < 1:
        parser.error("--threads must be at least 1")
    threadpool_limits(options.threads)
    clock = clock if options.threads == 1 else time.perf_counter
    machine(options.threads)
    for name, section in SECTIONS.items():
        if name in options.sections or not options.sections:
            section(options.quick)


if __name__ == "__main__":
    main()
