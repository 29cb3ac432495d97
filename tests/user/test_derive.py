import json
import re
from functools import cache
from itertools import product

import numpy as np
import pytest
import sympy as sp
from mpmath import mp
from support import QUICK, REFERENCE, ampverify, overfull_boxes, sampled

import ampverify as av
from checks.claims import judge
from checks.code.reference import precise_moments
from checks.derived.claims import declarations
from checks.evaluation.enclosure import enclose
from derivation.exact.zero import is_identically_zero
from derivation.family import closed_forms, without_cancellation
from derivation.mixture import mixture
from derivation.symbols import b, beta, x
from derivation.terms.building import replaced
from numerics import kernels
from numerics.precise.quadrature import integrate

HUBER = r"\begin{cases} s^2/2 & |s| \le 1 \\ |s| - 1/2 & \text{otherwise} \end{cases}"
MCP = r"\begin{cases} |s| - s^2/(2\gamma) & |s| \le \gamma \\ \gamma/2 & |s| > \gamma \end{cases}"
SCAD = (
    r"\begin{cases} |s| & |s| \le 1 \\ \frac{2a|s| - s^2 - 1}{2(a - 1)} & 1 < |s| \le a \\ "
    r"(a + 1)/2 & |s| > a \end{cases}"
)


def soft(u, low, high):
    return u - np.clip(u, low, high)


# The penalty and its assumptions, the same for mpmath, and its proximal map as textbooks give it.
PENALTIES = {
    "weighted": (("w|s|", "w = 3"), lambda s: 3 * abs(s), lambda u, t: soft(u, -3 * t, 3 * t)),
    "asymmetric": (("max(2s, -s)",), lambda s: max(2 * s, -s), lambda u, t: soft(u, -t, 2 * t)),
    "one-sided": (("|s|", "s >= 0"), lambda s: s if s >= 0 else mp.inf, lambda u, t: max(u - t, 0)),
    "ridge": (("s^2/2",), lambda s: s**2 / 2, lambda u, t: u / (1 + t)),
    "elastic net": (
        ("|s| + s^2/2",),
        lambda s: abs(s) + s**2 / 2,
        lambda u, t: soft(u, -t, t) / (1 + t),
    ),
    "huber": (
        (HUBER,),
        lambda s: s**2 / 2 if abs(s) < 1 else abs(s) - 0.5,
        lambda u, t: u - t * np.clip(u / (1 + t), -1, 1),
    ),
    "box": (
        ("0", "-1 <= s <= 1"),
        lambda s: 0 if abs(s) <= 1 else mp.inf,
        lambda u, t: np.clip(u, -1, 1),
    ),
    "squared hinge": (
        ("(1-s)_+^2",),
        lambda s: max(1 - s, 0) ** 2,
        lambda u, t: max(u, (u + 2 * t) / (1 + 2 * t)),
    ),
    "half-line": (("0", "s >= 0"), lambda s: 0 if s >= 0 else mp.inf, lambda u, t: max(u, 0)),
    "dead zone": (
        ("(|s|-1)_+",),
        lambda s: max(abs(s) - 1, 0),
        lambda u, t: u - np.clip(soft(u, -1, 1), -t, t),
    ),
}


@cache
def derived(*arguments):
    return av.derive(*arguments)


def verdicts(derivation, *groups):
    claims = declarations(derivation._penalty, derivation._jump)
    entries = (judge(claim, QUICK) for claim in claims if claim.heading.id.startswith(groups))
    return {entry.id: entry.verdict for entry in entries}


def by_quadrature(J, field, level, sharpness, mode):
    @cache
    def density(s):
        return mp.exp(
            -sharpness * (J(s) - J(mode) + ((s - field) ** 2 - (mode - field) ** 2) / (2 * level))
        )

    mode, points = mp.mpf(mode), [-mp.inf, -1, 0, 1, mode, mp.inf]
    mass, first, second = (
        integrate(lambda s, k=k: (s - mode) ** k * density(s), points, 13).value for k in range(3)
    )
    return float(mode + first / mass), float(second / mass - (first / mass) ** 2)


@pytest.mark.parametrize("name", sampled(PENALTIES, 5))
def test_closed_forms_and_prior_against_textbooks_and_quadrature(name):
    arguments, J, prox = PENALTIES[name]
    found = derived(*arguments)
    for field in np.linspace(-3, 3, 13):
        assert float(found.threshold.subs({x: field, b: 0.5})) == pytest.approx(prox(field, 0.5))
    for field, sharpness in ((0.75, 2), (1.5, 1e12), (1.0000005, 1e12)):
        F, G = by_quadrature(J, field, 0.5, sharpness, prox(field, 0.5))
        assert av.moments(field, 0.5, sharpness, found.prior) == pytest.approx(
            (F, G), rel=1e-9, abs=0
        )
        if sharpness == 2:
            point = {x: sp.Rational(field), b: sp.S.Half, beta: 2}
            forms = [float(form.subs(point).n(30)) for form in (found.mean, found.variance)]
            assert forms == pytest.approx([F, G], rel=1e-10)


@pytest.mark.parametrize("name", sampled(["one-sided", "ridge", "elastic net", "huber", "box"], 5))
def test_the_mixture_that_is_shown_is_the_closed_form_at_any_beta(name):
    J = derived(*PENALTIES[name][0])._penalty.J
    shown = mixture(J)
    for kind, form in (("mean", shown.mean), ("variance", shown.variance)):
        for symbol, value in reversed(shown.definitions):
            form = replaced(form, {symbol: value})
        for field, sharpness in product((-7, -2, 1, 6, 13), (3, 10**12)):
            point = {x: sp.Rational(field, 4), b: sp.S.Half, beta: sp.S(sharpness)}
            ours, closed = (enclose(f, point, 512) for f in (form, without_cancellation(J, kind)))
            assert abs(ours - closed) < 1e-60, (kind, point)


@pytest.mark.parametrize("name", sampled(["huber", "elastic net", "box", "squared hinge"]))
def test_the_priors_closed_form_keeps_its_digits_at_the_kinks(name):
    found = derived(*PENALTIES[name][0])
    for level, sharpness in ((0.7, 1e11), (3.0, 0.02)):
        steps = np.array([-30, -2, -0.1, 0, 0.4, 3]) * np.sqrt(level / sharpness)
        fields = np.add.outer(found.prior.corners(level), steps).ravel()
        F, G = np.transpose([precise_moments(found.prior, v, level, sharpness) for v in fields])
        for compiled in (True, False):
            with kernels.using(compiled):
                mean, variance = av.moments(fields, level, sharpness, found.prior)
            assert (abs(mean - F) <= 1e-9 * np.maximum(abs(F), np.sqrt(G))).all()
            np.testing.assert_allclose(variance, G, rtol=1e-9)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("lower", [0, 1, -1000])
def test_a_narrow_box_keeps_its_width(lower, compiled):
    """The Gaussian's centre lies in the box, so the posterior is uniform to 1e-18."""
    prior = av.derive("s", rf"{lower} <= s <= {lower} + 10^{{-9}}").prior
    with kernels.using(compiled):
        F, G = av.moments(100 + lower + np.array([3e-10, 5e-10, 9e-10]), 100, 1, prior)
    np.testing.assert_allclose(F, lower + 5e-10, rtol=0, atol=1e-19 + 1e-15 * abs(lower))
    np.testing.assert_allclose(G, 1e-18 / 12, rtol=1e-12)


def test_a_box_without_width_in_floats_is_refused():
    with pytest.raises(ValueError, match="so narrow"):
        av.derive("0", "1 <= s <= 1 + 10^{-17}")


@pytest.mark.slow
def test_the_results_fit_a_terminal_and_an_article(tmp_path):
    others = [("|s|^{3/2}",), (r"\min(|s|, 1)",), ("|s| + |s - 1| + |s + 2| + |s - 3|",)]
    every = [derived(*given) for given in [*(row[0] for row in PENALTIES.values()), *others]]
    assert max(len(line) for found in every for line in str(found).splitlines()) <= 100
    assert overfull_boxes("\n".join(found.latex() for found in every), tmp_path) == []


def test_a_parameter_keeps_its_letter():
    shown = str(derived("w R |s|"))
    assert not re.search(r"\bw_\d|R\(", shown)


def test_a_cut_where_nothing_changes_is_no_kink():
    assert len(derived(HUBER)._kinks) == 2


def test_the_absolute_value_gives_the_papers_results():
    found = derived("|s|")
    assert is_identically_zero(found.variance - closed_forms().variance)
    assert "b·(1 - 2/π)" in str(found)
    x, b, beta, F, G = np.array([list(row.values()) for row in REFERENCE["moments"]]).T
    mean, variance = av.moments(x, b, beta, found.prior)
    assert (np.abs(mean - F) <= 1e-9 * np.maximum(np.abs(F), np.sqrt(G))).all()
    np.testing.assert_allclose(variance, G, rtol=1e-9)


def test_a_derived_prior_works_wherever_a_prior_does():
    A = np.random.default_rng(0).standard_normal((10, 20)) / 3
    for run in (
        lambda prior: av.sum_product(A, A[:, 0], 2, 2, prior=prior).estimates,
        lambda prior: av.gaussian_bp(A, A[:, 0], 2, 2, prior=prior).estimates,
        lambda prior: av.posterior_mean(A, A[:, 0], prior, 2).x,
        lambda prior: av.state_evolution(prior, 0.5, 1, [1.0]).mse,
    ):
        np.testing.assert_allclose(run(derived("|s|").prior), run(av.L1()), atol=1e-8)


@pytest.mark.parametrize("arguments", sampled([(r"\lambda s", "s >= 0"), ("0", "|s| <= 1")]))
def test_the_limits_are_proved(arguments):
    assert set(verdicts(derived(*arguments), "large-beta").values()) == {"proved"}


@pytest.mark.slow
def test_hubers_response_identity_is_proved():
    assert verdicts(derived(HUBER), "family.response") == {"family.response": "proved"}


def test_an_improper_prior_loses_only_what_needs_a_proper_one():
    found = derived("0", "s >= 0")
    ids = {claim.heading.id for claim in declarations(found._penalty, None)}
    proper = {claim.heading.id for claim in declarations(derived("|s|")._penalty, None)}
    assert proper - ids == {"ladder.gaussian"}
    with pytest.raises(ValueError, match="no finite mass"):
        av.sum_product(np.eye(2), [1, 2], 2, 2, prior=found.prior)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("penalty", "general", "value", "bound", "J"),
    [
        (MCP, r"\gamma > 0", r"\gamma = 3", "γ", lambda s: 1.5 - max(3 - abs(s), 0) ** 2 / 6),
        (
            SCAD,
            "a > 2",
            "a = 4",
            "a - 1",
            lambda s: abs(s) if abs(s) < 1 else 2.5 - max(4 - abs(s), 0) ** 2 / 6,
        ),
    ],
    ids=["MCP", "SCAD"],
)
def test_a_concave_piece_bounds_the_level(penalty, general, value, bound, J):
    assert f"convex for b < {bound}," in " ".join(str(derived(penalty, general)).split())
    found, grid = derived(penalty, value), np.linspace(-7, 7, 14001)
    for field, level in product((-3.3, 0.4, 1.7, 2.9, 5), (0.5, 2.5)):
        mode = grid[np.argmin([J(s) + (s - field) ** 2 / (2 * level) for s in grid])]
        point = {x: sp.Rational(field), b: sp.Rational(level), beta: sp.S(2)}
        assert float(found.threshold.subs(point)) == pytest.approx(mode, abs=1e-3)
        fine = np.linspace(-20, 20, 40001)
        mass = np.exp(-2 * (np.vectorize(J, [float])(fine) + (fine - field) ** 2 / (2 * level)))
        mean = np.average(fine, weights=mass)
        assert float(enclose(found.mean, point, 1024)) == pytest.approx(mean, abs=1e-6)
        assert av.moments(field, level, 2, found.prior)[0] == pytest.approx(mean, abs=1e-6)
    with pytest.raises(ValueError, match="convex only for b < 3"):
        av.moments(1, 3, 2, found.prior)


@pytest.mark.slow
@pytest.mark.parametrize("penalty", ["|s|^{3/2}", r"\log\cosh s"])
def test_other_convex_penalties_are_at_best_supported(penalty):
    found = verdicts(derived(penalty), "family", "large-beta", "onsager")
    assert set(found.values()) == {"supported"}, found


@pytest.mark.parametrize("penalty", [r"\min(|s|, 1)", "(s^2-1)^2", r"\sqrt{|s|}"])
def test_a_non_convex_penalty_gets_a_jump_for_a_witness(penalty):
    assert verdicts(derived(penalty), "") == {
        "penalty.convex": "refuted",
        "large-beta.prox": "refuted",
    }
    with pytest.raises(ValueError, match="not convex"):
        _ = derived(penalty).prior


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("-s^4",), "cannot be normalised"),
        ((r"-\log(0.9\delta(s) + 0.1 e^{-s^2/2})",), "Discrete or ampverify.GaussBernoulli"),
        ((r"\|s\|_0",), "Discrete or ampverify.GaussBernoulli"),
        (("0", r"s \in \{-1, 1\}"), "Discrete or ampverify.GaussBernoulli"),
        ((r"(a - c) s^2",), "depends on a, c"),
        ((SCAD,), "ambiguous"),
        (("|s|", "|s| >= 1"), "one interval"),
        (("|t|",), "formula in s"),
        (("b|s|",), "rename"),
        ((r"s \log s",), "is undefined"),
        ((r"|s| \oops",), "Cannot read"),
    ],
)
def test_bad_penalties_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        av.derive(*arguments)


@pytest.mark.slow
def test_the_latex_of_a_bounded_domain_reads_back(tmp_path):
    (tmp_path / "box.tex").write_text(derived("0", "|s| <= 1").latex())
    av.assert_holds(av.check_file(tmp_path / "box.tex"))


@pytest.mark.slow
def test_the_command_writes_latex_that_check_accepts(tmp_path):
    result = ampverify(
        "derive", "s", "--assume", "s >= 0", "--latex", "d.tex", "--json", "-", cwd=tmp_path
    )
    assert result.returncode == 0, result.stdout
    saved = json.loads(result.stdout)
    assert "ladder.amp" in [claim["id"] for claim in saved["claims"]]
    assert {"title": "AMP"} in saved["derivation"]["displays"]
    checked = av.check_file(tmp_path / "d.tex")
    av.assert_holds(checked)
    assert len(checked) == 4


@pytest.mark.parametrize(
    ("penalty", "domain", "mean"),
    [
        ("0", "100 <= s <= 101", 100.5),
        ("0", "0 <= s <= 10^{-10}", 5e-11),
        ("|s|", "s >= 10000000", 1e7 + 1),
        ("|s - 10000000|", (), 1e7),
    ],
)
def test_a_penalty_may_lie_far_out_or_be_narrow(penalty, domain, mean):
    assert av.derive(penalty, domain).prior.own_moments(1)[0] == pytest.approx(mean, rel=1e-12)


def test_a_variance_that_underflows_is_refused():
    with pytest.raises(ValueError, match="float64"):
        av.moments(1e110, 1, 1, av.derive("0", "-1 <= s <= 1").prior)


@pytest.mark.parametrize("penalty", ["(s - 10^9)^4", r"\cosh(s + 2000)"])
def test_a_prior_is_proper_wherever_its_minimum_lies(penalty):
    assert av.derive(penalty).prior.is_proper


@pytest.mark.parametrize(
    ("penalty", "domain", "place"),
    [
        ("((s - 1000)^2 - 1)^2", (), 1000),
        ("(s^2 - 1)^2 + 10^8", (), 0),
        ("-s^4", "-1/1000 <= s <= 1/1000", 0),
    ],
)
def test_a_jump_is_found_at_any_place_height_and_scale(penalty, domain, place):
    """Each is even about the place of its jump."""
    (claim,) = (
        c for c in av.derive(penalty, domain)._claims() if c.heading.id == "large-beta.prox"
    )
    found = judge(claim, QUICK).stated
    assert found.verdict == "refuted"
    assert sp.S(found.witness.at["u"]) < place < sp.S(found.witness.at["v"])
