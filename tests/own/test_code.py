import numpy as np
import pytest
from scipy.special import erfc, erfcx

import ampverify as av


def halves(x, b, beta, scaled_tail):
    """The textbook formulas, with exp(u²)·erfc(u) computed as given."""
    sigma, mass, first, second = np.sqrt(b / beta), 0, 0, 0
    for side in (1, -1):
        centre = side * x - b
        weight = scaled_tail(-centre / sigma / np.sqrt(2)) / 2
        moment = centre * weight + sigma / np.sqrt(2 * np.pi)
        mass, first = mass + weight, first + side * moment
        second = second + centre * moment + sigma**2 * weight
    return first / mass, second / mass - (first / mass) ** 2


def overflowing(x, b, beta):
    return halves(x, b, beta, lambda u: np.exp(u**2) * erfc(u))


def clipped(x, b, beta):
    return halves(x, b, beta, lambda u: erfcx(np.clip(u, -20, 20)))


def cancelling(x, b, beta):
    """Safe weights, but each half's variance is 1 − hazard·(hazard − t)."""
    sigma = np.sqrt(b / beta)
    t = np.array([b - x, b + x]) / sigma
    hazard = np.sqrt(2 / np.pi) / erfcx(t / np.sqrt(2))
    excess, share = hazard - t, hazard[::-1] / hazard.sum(axis=0)
    within, between = (share * (1 - hazard * excess)).sum(axis=0), share.prod(axis=0)
    mean = share[0] * excess[0] - share[1] * excess[1]
    return sigma * mean, sigma**2 * (within + between * excess.sum(axis=0) ** 2)


def errors_by_beta(ledger):
    return {float(row[0]): float(row[-1]) for row in ledger["moments"].stated.evidence[0].rows}


@pytest.mark.parametrize(
    ("function", "beta", "error"),
    [(overflowing, 1e4, np.inf), (clipped, 1e4, 0.5), (cancelling, 1e8, 0.4)],
)
def test_the_mistakes_of_published_code(function, beta, error):
    ledger = av.check_moments(function)
    assert ledger["moments"].verdict == "refuted"
    assert errors_by_beta(ledger)[beta] >= error
    assert set(ledger["moments"].stated.witness.at) == {"x", "b", "beta"}


def test_the_limit_of_trust_is_the_last_sound_beta():
    def breaks(x, b, beta):
        F, G = av.moments(x, b, beta)
        return F, np.where(beta > 1e5, 2 * G, G)

    assert "trusted up to β = 100000." in av.check_moments(breaks)["moments"].stated.reason
    assert av.check_moments(breaks, max_beta=1e5).ok


@pytest.mark.parametrize("prior", [av.L1(2), av.GaussBernoulli(0.1), av.Discrete([-1, 1], [1, 1])])
def test_a_sound_denoiser_passes_even_if_it_wants_plain_numbers(prior):
    av.assert_holds(
        av.check_moments(lambda x, b, beta: av.moments(x, float(b), float(beta), prior), prior)
    )


def amp_with(onsager, dtype=np.float64):
    def amp(A, y, thresholds):
        A, y = A.astype(dtype), y.astype(dtype)
        x, z, old, rows = np.zeros(A.shape[1], dtype), y, 0.0, []
        for threshold in thresholds.astype(dtype):
            field = x + A.T @ z
            x = np.sign(field) * np.maximum(np.abs(field) - threshold, 0)
            share = np.count_nonzero(x) / len(x)
            z, old = y - A @ x + z * dtype(onsager(share, old, len(y) / len(x))), share
            rows.append(x)
        return rows

    return amp


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_correct_amp_passes(dtype):
    av.assert_holds(av.check_amp(amp_with(lambda share, old, delta: share / delta, dtype)))


@pytest.mark.parametrize(
    ("onsager", "words"),
    [
        (lambda share, old, delta: 0, "no Onsager term"),
        (lambda share, old, delta: share, "missing 1/δ"),
        (lambda share, old, delta: old / delta, "wrong iteration"),
        (lambda share, old, delta: -share / delta, "wrong sign"),
        (lambda share, old, delta: 1.02 * share / delta, "no known mistake"),
    ],
)
def test_mistakes_are_named(onsager, words):
    reason = av.check_amp(amp_with(onsager))["amp"].stated.reason
    assert "iteration 1," in reason
    assert words in reason


@pytest.mark.parametrize("check", [av.check_amp, av.check_moments])
@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda *_: 1 / 0, "ZeroDivisionError"),
        (lambda *_: np.zeros(3), "shape"),
        (lambda *_: None, "NoneType"),
    ],
)
def test_misbehaviour_is_a_finding(check, function, words):
    (entry,) = check(function)
    assert entry.verdict == "refuted"
    assert words in entry.stated.reason


def test_a_nan_is_a_finding():
    (entry,) = av.check_amp(lambda A, y, thresholds: av.amp(A, y, thresholds).estimates * np.nan)
    assert "NaN" in entry.stated.reason
