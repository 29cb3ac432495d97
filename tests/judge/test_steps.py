"""Findings carry the steps that earned them."""

import copy
from dataclasses import replace

import pytest
import sympy as sp
from support import QUICK, entries, outcome

import ampverify as av
from checks.claims import judge
from checks.findings import Finding, Step, Verdict
from checks.methods import proof_steps
from checks.methods.steps import joined_steps, with_steps
from checks.methods.worked import Because, Worked
from checks.paper import clt, large_beta, onsager, variable
from checks.written import Written
from derivation.lemmas.graph import EDGES
from derivation.proofs import composing

MEAN, VARIANCE = large_beta.mean, large_beta.variance
DECLARED = [clt.kolmogorov, variable.shape, onsager.expansion]


def name(declaration):
    return declaration.heading.id


def statement_of(declaration):
    claim = declaration.build()
    return claim.corrected or claim.stated


def steps_of(formula, *assume):
    (entry,) = entries(formula, assume)
    assert entry.verdict == "proved"
    return entry.finding.steps


def test_the_steps_of_a_limit_can_be_checked_as_they_are_shown():
    for step in steps_of(r"\lim_{\beta \to \infty} F_\beta(x; b) = 0", r"|x| \le b"):
        assert outcome(entries(step.latex)) == "holds", step.text


@pytest.mark.parametrize(
    ("formula", "assume", "expected"),
    [
        (r"\lim_{x \to 0} \frac{1 - \cos x}{x^2} = \frac12", [], "= 1/2 + O(x²)"),
        (r"\int_0^1 |s - x|\, ds \ge 1/4", [], "ds = x² - x + 1/2, for 0 ≤ x < 1"),
        (r"|x - b| \le x + b", ["x > 0", "b > 0"], "|x - b| = b - x, for b > 0, 0 < x < b"),
    ],
)
def test_a_users_formula_shows_its_working(formula, assume, expected):
    steps = steps_of(formula, *assume)
    assert any(expected in step.text for step in steps), [step.text for step in steps]
    assert all(outcome(entries(step.latex)) == "holds" for step in steps)


def test_plain_algebra_has_no_steps():
    assert steps_of("(a + b)^2 = a^2 + 2ab + b^2") == ()


@pytest.mark.parametrize("declaration", [MEAN, VARIANCE, *DECLARED], ids=name)
def test_a_proof_of_the_paper_is_short_and_has_no_idle_step(declaration):
    finding = judge(declaration, QUICK).finding
    used = {k for step in finding.steps for k in step.uses}
    assert finding.verdict.holds
    assert 5 < len(finding.steps) <= 12
    assert all(0 < k < n for n, step in enumerate(finding.steps, start=1) for k in step.uses)
    conclusions = 2 if declaration in (variable.shape, onsager.expansion) else 1
    assert len(finding.steps) - len(used) == conclusions
    if any(step.verdict == "supported" for step in finding.steps):
        assert finding.verdict == "supported"


def verdict_with(change, declaration, monkeypatch):
    """Judge a claim whose proof has been tampered with, after it was composed."""

    def tampered(*arguments):
        change(lines := composing.proof_of(*arguments))
        return lines

    monkeypatch.setattr(proof_steps, "proof_of", tampered)
    return statement_of(declaration).judge(QUICK).verdict


@pytest.mark.parametrize("declaration", [MEAN, VARIANCE], ids=name)
def test_a_composed_proof_needs_each_step_that_it_uses(declaration, monkeypatch):
    steps = statement_of(declaration).judge(QUICK).steps
    for number, step in enumerate(steps):
        for k in range(len(step.uses)):
            verdict = verdict_with(
                lambda ls, n=number, k=k: ls[n].uses.pop(k), declaration, monkeypatch
            )
            assert verdict == "inconclusive", (number, k)


@pytest.mark.parametrize(("declaration", "terms"), [(MEAN, 0), (VARIANCE, 1)], ids=["F", "G"])
def test_a_shorter_expansion_of_the_tail_is_true_but_does_not_suffice(
    declaration, terms, monkeypatch
):
    def shorten(lines):
        (tail,) = (line for line in lines if line.assertion.limit == composing.TAIL)
        tail.assertion = composing._tail(terms)

    assert verdict_with(shorten, declaration, monkeypatch) == "inconclusive"


@pytest.mark.parametrize("number", range(7))
def test_a_false_step_fails_its_claim(number, monkeypatch):
    def falsify(lines):
        left, right = (stated := lines[number].assertion).relation.args
        wrong = sp.Eq(left, right + sp.Rational(1, 1000), evaluate=False)
        lines[number].assertion = stated._replace(relation=wrong)

    assert verdict_with(falsify, MEAN, monkeypatch) == "inconclusive"


def deductions(declaration):
    worked = statement_of(declaration)
    return worked, [line for line in worked.lines if not (line.cites or line.check)]


def changed(line, **parts):
    vars(own := copy.copy(line)).update(parts)
    return own


@pytest.mark.parametrize("declaration", DECLARED, ids=name)
def test_a_deduction_needs_each_relation_that_it_uses(declaration):
    worked, lines = deductions(declaration)
    for line in lines:
        assert worked.verdict_on(line, QUICK) == "proved"
        for left_out in line.uses:
            fewer = changed(line, uses=[own for own in line.uses if own != left_out])
            assert worked.verdict_on(fewer, QUICK) == "inconclusive", (line.relations, left_out)


@pytest.mark.parametrize(
    ("declaration", "right", "wrong"),
    [
        (clt.kolmogorov, r"\rho_j \le 8C", r"\rho_j \le 7C"),
        (clt.kolmogorov, r"\sqrt{N}", "N"),
        (clt.kolmogorov, "(1 + C)", "(C)"),
        (variable.shape, "(n - 1) s^2", "n s^2"),
        (variable.shape, "- 2 x s", "+ 2 x s"),
        (onsager.expansion, "O(1/N)", "O(1/N^2)"),
        (onsager.expansion, r"O(1/\sqrt{N})", "O(1/N)"),
        (onsager.expansion, "z^{t-1}_a", "z^t_a"),
        (onsager.expansion, r"\frac{1}{\delta}", ""),
        (onsager.expansion, "+ A_{ai}", "- A_{ai}"),
    ],
)
def test_a_deduction_with_a_slip_does_not_follow(declaration, right, wrong):
    worked, lines = deductions(declaration)
    having = [line for line in lines if right in line.relations[0]]
    assert having
    for line in having:
        slipped = changed(line, relations=[line.relations[0].replace(right, wrong)])
        assert worked.verdict_on(slipped, QUICK) == "inconclusive", line.relations


@pytest.mark.parametrize(
    ("premise", "goal"),
    [
        (r"u_i = O(1)", r"\sum_i u_i = O(1)"),
        (r"u_i = O(1)", r"u_i = u_j"),
        (r"u_i = O(1)", r"\frac{1}{u_i} = O(1)"),
        (r"u_i = O(1)", r"n u_i = O(1)"),
        (r"u_i \le 1", r"u_i u_j \le 1"),
        (r"u_i \le 1", r"\sum_i u_i \le N u_j"),
        (r"A_{ai}^2 = 1", r"A_{ai} A_{aj} = 1"),
        (r"A_{ai}^2 = 1", r"\sum_{j \ne i} A_{aj}^2 = N"),
        (r"u_i = \sum_j A_{aj} v_j", r"u_i = \sum_j A_{bj} v_j"),
    ],
)
def test_a_fallacy_does_not_follow(premise, goal):
    worked = Worked(Written(f"{EDGES}, N > 0, n > 0"), [], Written().formula("1 = 1"))
    assert worked.verdict_on(Because("", goal, uses=[premise]), QUICK) == "inconclusive"


def test_a_quoted_theorem_needs_its_hypotheses():
    numbers = Written("x > 1")

    def verdict(hypothesis, *, is_listed=True):
        lines = [Because("Hypothesis", hypothesis, check=numbers.formula)] if is_listed else []
        lines.append(Because("A theorem", "x^3 > x", uses=[hypothesis], cites="a book"))
        return Worked(numbers, lines, numbers.formula("x^3 > x")).judge(QUICK).verdict

    assert verdict("x^2 > x") == "proved"
    assert verdict("x^2 < x") == verdict("x^2 > x", is_listed=False) == "inconclusive"


def test_a_claim_is_no_stronger_than_its_weakest_step():
    steps = [Step("", "a", "", Verdict.SUPPORTED), Step("", "b", "", Verdict.PROVED, uses=(1,))]
    found = with_steps(Finding(Verdict.PROVED, ""), steps)
    assert [found.verdict, found.steps[1].verdict] == ["supported", "supported"]


def test_the_steps_of_a_chain_are_numbered_anew():
    shared, own = Step("", "a", "", Verdict.PROVED), Step("", "b", "", Verdict.PROVED)
    first = Finding(Verdict.PROVED, "", steps=(shared, replace(own, text="c", uses=(1,))))
    second = Finding(Verdict.PROVED, "", steps=(own, shared, replace(own, text="d", uses=(1, 2))))
    steps = joined_steps([first, second])
    assert [(s.text, s.uses) for s in steps] == [("a", ()), ("c", (1,)), ("b", ()), ("d", (1, 3))]


def test_uses_are_saved_and_opened(tmp_path):
    (path := tmp_path / "a.md").write_text(r"$$\lim_{x \to 0} \frac{\sin x}{x} = 1$$")
    (entry,) = av.Ledger.from_dict(av.check_file(path, effort="quick").to_dict())
    assert [step.uses for step in entry.finding.steps] == [(), (1,)]


def test_mirror_images_are_one_step_and_roots_are_joined():
    steps = steps_of(r"\lim_{\beta \to \infty} \sqrt{\beta} F_\beta(x; b) = \sqrt{2b/\pi}", "b = x")
    assert any("√(2·" in step.text and "O(" in step.text for step in steps)
    steps = steps_of(r"\eta(-x; b) = -\eta(x; b)")
    assert "η(x; b) = sign(x)·(|x| - b), for b > 0, |x| > b" in [step.text for step in steps]


def test_a_step_is_not_tested_on_the_edge_of_its_region():
    formula = r"F_\beta(x; b) = x - b + O(e^{-\beta (x - b)^2/(2b)}/\sqrt{\beta})"
    assert steps_of(formula, "b > 0", r"x \ge b", r"\beta \to \infty")


def test_a_proof_keeps_clear_of_the_authors_letters():
    tail, *_ = steps_of(r"\lim_{t \to \infty} t \Phi(-ut)/\phi(ut) = 1/u", "u > 0")
    assert tail.text == "Φ(-v)/φ(v) = 1/v + O(1/v³), for v → ∞"
    form, *_ = steps_of(r"\lim_{\beta \to \infty} F_\beta(b; b) + r = r", "b > 0")
    assert " r = " not in form.text


@pytest.mark.parametrize(
    "formula", [r"\lim_{x \to \infty} x^2 e^{-x} = 0", r"\int_0^1 x^2\, dx = \frac{1}{2 + 1}"]
)
def test_no_step_only_repeats_the_statement(formula):
    assert steps_of(formula) == ()
