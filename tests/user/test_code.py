import numpy as np
import pytest
from scipy.special import erfc, erfcx, expit

import ampverify as av
from checks.code.conventions import adapters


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


def spike_and_slab(r, v, rho=0.1):
    """The textbook posterior of (1 − ρ)δ + ρN(0, 1), seen through noise of variance v."""
    odds = np.log(rho / (1 - rho)) - np.log1p(1 / v) / 2 + r**2 / (2 * v * (1 + v))
    on, mean = expit(odds), r / (1 + v)
    return on * mean, on * v / (1 + v) + on * expit(-odds) * mean**2


def natural(A, B):
    return spike_and_slab(B / A, 1 / A)


def with_a_precision(r, gamma):
    mean, variance = spike_and_slab(r, 1 / gamma)
    return mean, 1 / variance


def with_a_derivative(x, b, beta):
    mean, variance = spike_and_slab(x, b / beta)
    return mean, variance * beta / b


@pytest.mark.parametrize("function", [spike_and_slab, natural, with_a_precision, with_a_derivative])
def test_another_convention_gets_an_adapter_that_works(function):
    (entry,) = av.check_moments(function, av.GaussBernoulli(0.1), max_beta=100)
    assert entry.verdict == "inconclusive"
    adapter = eval(entry.stated.reason.split("`")[1])
    av.assert_holds(av.check_moments(adapter, av.GaussBernoulli(0.1), max_beta=100))


def test_every_adapter_does_what_its_code_says():
    def f(first, second, third=2.0):
        return first + 2 * second + 3 * third, first * second + third

    point = np.array([0.3]), 0.7, 1.9
    for adapter in adapters(f):
        np.testing.assert_allclose(eval(adapter.code, {"f": f})(*point), adapter(*point))


def test_lost_precision_is_no_wrong_formula():
    def reason(function):
        return av.check_moments(function)["moments"].stated.reason

    assert "loses precision in the tails" in reason(cancelling)
    assert "wrong formula" not in reason(cancelling)
    assert "wrong formula" in reason(lambda x, b, beta: cancelling(x, b, 1.01 * beta))


THRESHOLDS = {
    "given": lambda given, field, z: given,
    "by the residual": lambda given, field, z: 1.3 * np.linalg.norm(z) / len(z) ** 0.5,
    "a quantile": lambda given, field, z: np.sort(np.abs(field))[-len(z) // 2],
}


def amp_with(onsager, dtype=np.float64, choose=THRESHOLDS["given"]):
    def amp(A, y, thresholds):
        A, y = A.astype(dtype), y.astype(dtype)
        x, z, old, rows = np.zeros(A.shape[1], dtype), y, 0.0, []
        for threshold in thresholds.astype(dtype):
            field = x + A.T @ z
            x = np.sign(field) * np.maximum(np.abs(field) - choose(threshold, field, z), 0)
            share = np.count_nonzero(x) / len(x)
            z, old = y - A @ x + z * dtype(onsager(share, old, len(y) / len(x))), share
            rows.append(x)
        return rows

    return amp


def right(share, old, delta):
    return share / delta


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("way", THRESHOLDS)
def test_a_correct_amp_passes(way, dtype):
    av.assert_holds(ledger := av.check_amp(amp_with(right, dtype, THRESHOLDS[way])))
    assert ("inferred" in ledger["amp"].stated.reason) == (way != "given")


def test_it_need_not_take_thresholds():
    own = amp_with(right, choose=THRESHOLDS["by the residual"])
    av.assert_holds(av.check_amp(lambda A, y: own(A, y, np.ones(30))))
    assert not av.check_amp(lambda A, y: own(A, y, np.ones(1))).ok
    assert not av.check_amp(lambda A, y: np.zeros((8, A.shape[1]))).ok


@pytest.mark.parametrize(
    ("change", "words"),
    [(lambda t: t / 2, "0.5 times"), (lambda t: np.roll(t, 1), "late"), (np.sqrt, "not those")],
)
def test_given_thresholds_that_are_misused_are_not_its_own(change, words):
    (entry,) = av.check_amp(lambda A, y, thresholds: amp_with(right)(A, y, change(thresholds)))
    assert entry.verdict == "refuted"
    assert words in entry.stated.reason


@pytest.mark.parametrize("way", THRESHOLDS)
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
def test_mistakes_are_named(onsager, words, way):
    reason = av.check_amp(amp_with(onsager, choose=THRESHOLDS[way]))["amp"].stated.reason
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


def test_a_third_parameter_may_be_an_option_or_a_count():
    own = amp_with(right, choose=THRESHOLDS["by the residual"])
    av.assert_holds(av.check_amp(lambda A, y, alpha=1.5: own(A, y, np.ones(20))))
    av.assert_holds(av.check_amp(lambda A, y, n_iter: own(A, y, np.ones(n_iter))))


def test_a_small_onsager_term_must_be_right_too():
    def sparse(given, field, z):
        return 3 * np.linalg.norm(z) / len(z) ** 0.5

    assert not av.check_amp(amp_with(lambda *at: 1.005 * right(*at), choose=sparse)).ok
