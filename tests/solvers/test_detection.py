"""The detector, against exhaustive search, the standard's labels and the law of the residual."""

import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import vpep
from tests.radio import calibration, modulate, transmit, wrong_symbols
from vpep.solvers.detection import detect

QAMS = [4, 16, 64, 256]


def all_bits(count):
    return np.array(list(itertools.product([0, 1], repeat=count)))


def exhaustive(H, y, noise, qam):
    """The likeliest vector and the exact ratios, from a sum over all vectors."""
    users = H.shape[-1]
    bits = all_bits(users * int(np.log2(qam)))
    x = modulate(bits.reshape(len(bits), users, -1))
    energy = np.array([np.sum(np.abs(v - x @ h.T) ** 2, axis=1) for h, v in zip(H, y)]) / noise
    odds = np.exp(np.maximum(energy.min(axis=1, keepdims=True) - energy, -600))
    ratios = np.log(odds @ bits) - np.log(odds @ (1 - bits))
    return x[energy.argmin(axis=1)], ratios.reshape(len(y), users, -1)


def log_loss(llr, bits):
    return np.logaddexp(0, llr * (1 - 2 * bits)).mean()


def assert_same(one, other, tolerance=1e-6):
    np.testing.assert_array_equal(one.symbols, other.symbols)
    np.testing.assert_allclose(one.llr, other.llr, rtol=0, atol=tolerance)


@pytest.mark.parametrize("qam", QAMS)
def test_every_point_has_the_label_that_the_standard_gives_it(qam):
    bits = all_bits(int(np.log2(qam)))
    found = detect([[1]], modulate(bits)[:, None], 1e-4, qam)
    np.testing.assert_allclose(found.symbols[:, 0], modulate(bits))
    np.testing.assert_array_equal(found.llr[:, 0] > 0, bits)
    assert np.mean(np.abs(found.symbols) ** 2) == pytest.approx(1)


def test_one_qpsk_user_gets_the_ratios_of_the_closed_form():
    H, y, noise, _ = transmit(3, 1, 4, 0, 300, rng=0)
    found, matched = detect(H, y, noise, 4), np.sum(H[..., 0].conj() * y, axis=1)
    exact = -np.sqrt(8) / noise * np.column_stack([matched.real, matched.imag])
    np.testing.assert_allclose(expit(found.llr[~found.suspect, 0]), expit(exact[~found.suspect]))


@pytest.mark.parametrize(
    "system",
    [(4, 4, 4, 10), (2, 2, 16, 16), (3, 3, 16, 20), (2, 2, 64, 25), (3, 4, 4, 14), (6, 3, 4, 2)],
    ids=str,
)
def test_it_comes_close_to_exhaustive_search(system):
    H, y, noise, bits = transmit(*system, 1500, rng=1)
    found, (likeliest, exact) = detect(H, y, noise, system[2]), exhaustive(H, y, noise, system[2])
    assert wrong_symbols(found.symbols, bits).sum() < 1.15 * wrong_symbols(likeliest, bits).sum()
    overloaded = system[1] > system[0]  # where the odds are too cautious, as the docstring says
    assert log_loss(found.llr, bits) < (1.35 if overloaded else 1.15) * log_loss(exact, bits)
    assert np.mean(np.abs(expit(found.llr) - expit(exact))) < 0.015


def test_it_makes_under_half_of_the_errors_quoted_for_sionna_and_knows_them():
    H, y, noise, bits = transmit(8, 8, 16, 22, 12_000, rng=2)
    found, once = detect(H, y, noise), detect(H, y, noise, restarts=0)
    rate = wrong_symbols(found.symbols, bits).mean()
    assert rate < 0.0050 / 2 and rate < wrong_symbols(once.symbols, bits).mean() / 3
    unsure, sure = calibration(once.llr, bits, [0, 10, 99])[0]
    assert sure < 0.05 * (unsure + sure)
    assert once.suspect[wrong_symbols(once.symbols, bits).any(axis=1)].mean() > 0.6


def test_without_restarts_it_reaches_a_published_rate():
    H, y, noise, bits = transmit(8, 8, 4, 18, 50_000, rng=3)
    assert wrong_symbols(detect(H, y, noise, 4, restarts=0).symbols, bits).mean() < 4e-5


@pytest.mark.parametrize(
    "system, options",
    [
        ((8, 8, 16, 15), {}),
        ((12, 6, 16, 14), {"correlation": 0.9}),
        ((8, 8, 16, 21), {"spread": 20}),
        ((6, 8, 4, 10), {}),
    ],
    ids=["plain", "correlated", "unequal gains", "more users than antennas"],
)
def test_the_ratios_are_calibrated_and_beat_the_linear_receiver(system, options):
    H, y, noise, bits = transmit(*system, 4000, rng=4, **options)
    found = detect(H, y, noise, system[2])
    wrong, promised = calibration(found.llr, bits, [0, 1, 3, 7])
    assert np.all((promised / 2 < wrong) & (wrong < 2 * promised))
    C = np.linalg.inv(H.conj().mT @ H / noise + np.eye(system[1]))
    linear = (C @ H.conj().mT @ y[..., None])[..., 0] / noise / (1 - np.einsum("bjj->bj", C))
    points = modulate(all_bits(bits.shape[-1]))
    linear = points[np.abs(linear[..., None] - points).argmin(axis=-1)]
    assert wrong_symbols(found.symbols, bits).sum() < 0.8 * wrong_symbols(linear, bits).sum()


@pytest.mark.parametrize("shape", [(4, 4), (12, 3), (3, 4)], ids=str)
def test_the_sent_vector_is_suspect_three_times_in_a_hundred(shape):
    H, y, noise, _ = transmit(*shape, 4, 40, 8000, rng=5)
    assert detect(H, y, noise, 4).suspect.mean() == pytest.approx(0.03, abs=0.009)


@pytest.mark.parametrize("qam", QAMS)
@pytest.mark.parametrize("noise", [0, 5e-324, 1e-30, 1e-12])
@pytest.mark.parametrize("dtype", [np.complex64, complex])
def test_without_noise_every_bit_is_right_and_its_ratio_is_finite(qam, noise, dtype):
    H, y, _, bits = transmit(6, 6, qam, 400, 40, rng=6)
    found = detect(H.astype(dtype), y.astype(dtype), noise, qam)
    np.testing.assert_array_equal(found.llr > 0, bits)
    assert np.isfinite(found.llr).all() and np.abs(found.llr).min() > 20


@pytest.mark.parametrize("seed", range(40))
def test_the_ratios_are_finite_on_any_channel(seed):
    rng = np.random.default_rng(seed)
    M, N, qam = *rng.integers(1, 13, size=2), rng.choice(QAMS)
    H, y, _, _ = transmit(M, N, qam, rng.uniform(-50, 300), 9, rng)
    H[0], H[1], H[2, :, 0] = 0, H[1, :, :1], 0  # no channel, a channel of rank one, a silent user
    H[3] *= 10 ** rng.uniform(-100, 100, N)
    y[4], y[5], H[6], y[6] = 0, 1e200 * y[5], 0, 0
    for noise in (0, 1e300, 10 ** rng.uniform(-30, 5, 9)):
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            assert np.abs(detect(H, y, noise, qam).llr).max() < 65


def test_what_cannot_be_known_gets_even_odds():
    H, _, _, bits = transmit(6, 4, 4, 30, 50, rng=7)
    H[..., 0], H[..., 2], bits[:, 2] = 0, H[..., 1], 1 - bits[:, 1]  # users 1 and 2 cancel
    found = detect(H, np.einsum("bij,bj->bi", H, modulate(bits)), 1e-3, 4)
    assert np.abs(found.llr[:, :3]).max() < 1
    np.testing.assert_array_equal(found.llr[:, 3] > 0, bits[:, 3])


@pytest.mark.parametrize("unit", [1e-150, 1e-7, 1j, 1e150])
def test_the_units_do_not_matter(unit):
    H, y, noise, _ = transmit(5, 4, 16, 15, 200, rng=8)
    assert_same(detect(H, y, noise), detect(unit * H, unit * y, abs(unit) ** 2 * noise))


def test_the_answer_is_repeatable_whatever_the_batch_and_the_layout_in_memory():
    H, y, noise, _ = transmit(16, 16, 16, 19, 600, rng=9)
    H.flags.writeable = y.flags.writeable = False
    found = detect(H, y, noise)
    assert_same(found, detect(H, y, noise), tolerance=0)
    assert_same(found, detect(np.asfortranarray(H), np.asfortranarray(y), noise))
    for k in [0, 599, *np.flatnonzero(detect(H, y, noise, restarts=0).suspect)[:5]]:
        alone = detect(H[k], y[k], noise)
        assert alone.symbols.shape == (16,) and alone.suspect.shape == ()
        np.testing.assert_allclose(alone.llr, found.llr[k], atol=1e-6)


def test_batch_shapes_broadcast_and_each_vector_may_have_its_own_noise():
    H, _, _, bits = transmit(4, 3, 16, 20, 2, rng=10)
    noise = np.array([0.01, 0.1, 1.0])
    y = np.einsum("bij,bj->bi", H, modulate(bits))[:, None] + 0.3 * np.sqrt(noise)[:, None]
    found = detect(H[:, None], y, noise)
    assert found.llr.shape == (2, 3, 3, 4) and found.suspect.shape == (2, 3)
    for b, k in np.ndindex(2, 3):
        np.testing.assert_allclose(found.llr[b, k], detect(H[b], y[b, k], noise[k]).llr, atol=1e-9)
    assert detect(H, y[0, 0], 1).symbols.shape == detect(H[0], y[:, 0], 1).symbols.shape == (2, 3)
    assert detect(H[:0], y[:0, 0], 1).llr.shape == (0, 3, 4)


def test_the_working_memory_does_not_grow_with_the_batch():
    def extra(vectors):
        H, y, noise, _ = transmit(8, 8, 4, 15, 1, rng=11)
        tracemalloc.start()
        found = detect(H[0].astype(np.complex64), np.broadcast_to(y, (vectors, 8)), noise, 4)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - found.llr.nbytes - found.symbols.nbytes

    assert extra(25_000) < extra(5000) + 1e6


@pytest.mark.parametrize("mistake", ["noise", "constellation", "energy"])
def test_a_wrong_model_is_reported_and_not_believed(mistake):
    H, y, noise, bits = transmit(8, 8, 64, 32, 100, rng=12)
    y, noise, qam = {
        "noise": (y, noise / 100, 64),
        "constellation": (y, noise, 16),
        "energy": (np.sqrt(42) * y, noise, 64),
    }[mistake]
    with pytest.warns(vpep.ConvergenceWarning, match="noise_variance is not too small"):
        found = detect(H, y, noise, qam)
    if mistake == "noise":  # a detector that believed it would be sure of every wrong bit
        wrong, promised = calibration(found.llr, bits, [0, 7, 99])
        assert wrong[1] < 0.05 * wrong[0] and wrong[0] < 2 * promised[0] < 0.1 * bits.size


@pytest.mark.parametrize(
    "change, error, message",
    [
        ({"H": np.ones(3)}, ValueError, r"H must have the shape \[..., antennas, users\]"),
        ({"H": np.ones((3, 0))}, ValueError, "H must have the shape"),
        ({"H": np.ones((5, 2, 3))}, ValueError, "transposed"),
        ({"H": np.ones((4, 3, 2))}, ValueError, "do not broadcast"),
        ({"H": [[1j, 2], [1]]}, TypeError, "equal rows"),
        ({"H": None}, TypeError, "H must be"),
        ({"H": np.full((3, 2), complex(1, np.inf))}, ValueError, "H contains NaN or infinity"),
        ({"y": np.ones((5, 3, 1))}, ValueError, "drop y's last axis"),
        ({"y": 1.0}, ValueError, "y must have the shape"),
        ({"y": [1, np.nan, 1]}, ValueError, "y contains NaN"),
        ({"y": np.ma.masked_equal([1j, 2, 3], 2)}, ValueError, "masked"),
        ({"noise_variance": -1}, ValueError, "must not be negative"),
        ({"noise_variance": np.inf}, ValueError, "noise_variance contains NaN or infinity"),
        ({"noise_variance": np.ones(3)}, ValueError, "differs between antennas"),
        ({"noise_variance": 1 + 0j}, TypeError, "noise_variance must be real"),
        *(({"qam": qam}, ValueError, "use 4 .QPSK., 16") for qam in (2, 8, "qpsk", None, [16])),
        ({"restarts": -1}, ValueError, "restarts must be at least 0"),
        ({"restarts": 1.5}, TypeError, "restarts must be a whole number"),
        ({"y": np.broadcast_to(1j, (10**9, 1, 3))}, MemoryError, "in parts"),
        (
            {"H": pd.DataFrame(np.eye(3) * 1j), "y": pd.Series([1j, 2, 3], index=[2, 1, 0])},
            ValueError,
            "order",
        ),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        detect(**{"H": np.ones((5, 3, 2)), "y": np.ones((5, 3)), "noise_variance": 1} | change)
