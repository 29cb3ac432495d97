"""Short texts with no marks. All were written or adapted, and labelled, by models."""

import json
from pathlib import Path

import pytest
from support import QUICK, sampled, slow_unless

import ampverify as av
from ampverify.api.session import Session
from checks.claims import Settings, judge

WITH_REPAIRS = Settings("quick", repair_seconds=30)
UNCAUGHT = "KL divergence"
"""The constant of this erratum is to be free of a parameter that only a subscript shows."""


def rows(name):
    return list(map(json.loads, (Path(__file__).parent / name).read_text("utf-8").splitlines()))


def session_of(text, folder):
    (folder / "p.tex").write_text(text)
    session = Session()
    session.add_file(folder / "p.tex", everything=True)
    return session


def judged(text, folder, settings=WITH_REPAIRS):
    return [judge(declaration, settings) for declaration in session_of(text, folder).declarations]


def outcomes(text, folder):
    """The verdicts and the kinds of what is only listed, in the order of the text."""
    session = session_of(text, folder)
    findings = [judge(declaration, WITH_REPAIRS).finding for declaration in session.declarations]
    assert not any(finding.is_internal_error for finding in findings)
    found = [str(finding.verdict) for finding in findings]
    for listing in reversed(session.listings):
        found.insert(listing.after, listing.kind)
    return found


TEXTS = rows("manuscripts.jsonl") + rows("errata.jsonl")


@pytest.mark.parametrize(
    "row", sampled([r for r in TEXTS if r.get("true")], every=8), ids=lambda r: r["kind"]
)
def test_a_true_text_is_not_flagged(row, tmp_path):
    assert not any(entry.verdict.fails for entry in judged(row["true"], tmp_path))


@pytest.mark.parametrize(
    "row",
    sampled([r for r in TEXTS if r.get("false") and not r["kind"].startswith(UNCAUGHT)], every=10),
    ids=lambda row: row["kind"],
)
def test_a_slip_is_reported_once(row, tmp_path):
    assert sum(entry.verdict.fails for entry in judged(row["false"], tmp_path)) == 1


@pytest.mark.parametrize(
    "row", sampled(rows("traps.jsonl"), every=12), ids=lambda r: r["text"][:50]
)
def test_words_that_change_a_step_lead_to_no_wrong_verdict(row, tmp_path):
    for entry in judged(row["text"], tmp_path):
        line = int(entry.heading.source.rpartition(":")[2])
        assert not (entry.verdict.holds if line in row["slips"] else entry.verdict.fails)


DISPLAYS = [
    (["g(x) = x^2", "g(3) = 9"], "definition proved"),
    (["c = a + 1", "c - a = 1"], "definition proved"),
    (["g(x) = (x+1)^2 = x^2 + x + 1", "g(0) = 1"], "definition refuted proved"),
    ([r"\phi(x) = x^2", r"\phi(2) = 4"], "definition proved"),
    (["x^2 = 4"], "inconclusive"),
    (["x^2 - 1 = (x-1)(x+1) = 0"], "proved inconclusive"),
    ([r"\sin x \le x"], "inconclusive"),
    (["2/3 = 0.667"], "inconclusive"),
    ([r"e^{t s} \le t e^s + (1-t) e^0"], "inconclusive"),
    ([r"\alpha > 1"], "inconclusive"),
    ([r"\varphi''(0) > 0"], "inconclusive"),
    (["g(x) = x + x", "g(x) = 2x", "g(1) = 2"], "definition proved proved"),
    ([r"\Phi(x) = \oops", r"\Phi(0) = 1/2"], "unread inconclusive"),
    (["a_{n+1} = a_n/2"], "update rule"),
    ([r"\eta(x;b) = x", r"\eta(0;1) + \eta(1;1) = 0"], "definition refuted"),
    # These hold whatever the sum, the integral or the function is.
    ([r"\sum_{c \in C} 2 g(c) = 2 \sum_{c \in C} g(c)"], "supported"),
    ([r"\int_D g(\ln (2x) - \ln 2) dx = \int_D g(\ln x) dx"], "proved"),
    ([r"\frac{1}{Q} \frac{dQ}{dT} = \frac{d \ln Q}{dT}"], "supported"),
    (["(y - Xw)^T (y - Xw) = y^T y - 2 w^T X^T y + w^T X^T X w"], "proved"),
    (["(y - Xw)^T (y - Xw) = y^T y - w^T X^T y + w^T X^T X w"], "refuted"),
    ([r"(x - m)^T \Sigma^{-1} x = x^T \Sigma^{-1} x - x^T \Sigma^{-1} m"], "supported"),
    ([r"E[(\sum_i a_i X_i)^2] = E[\sum_{i,j} a_i a_j X_i X_j]"], "supported"),
    ([r"\|h\|^2 + 2 h^T g + \|g\|^2 = \|h + g\|^2 \quad \forall h \in \mathcal{H}"], "proved"),
    ([r"\frac{d}{dx} \max(x - b, 0) = \mathbb{1}\{x > b\}"], "supported"),
    ([r"\frac{n}{n + 1} \xrightarrow{n \to \infty} 1."], "proved"),
    ([r"2 u v \overset{(u - v)^2 \ge 0}{\le} u^2 \mkern2mu + v^2"], "proved"),
    (
        [
            r"x_{t+1} = x_t - \nabla f(x_t)",
            r"\|x_{t+1}\|^2 = \|x_t\|^2 - 2 x_t^T \nabla f(x_t) + \|\nabla f(x_t)\|^2",
        ],
        "update rule proved",
    ),
    ([r"\frac{1}{1 - 2uv} = \frac{v}{v \cdot (1 - 3uv)}"], "refuted"),
    (["(T S + m N - P V) - (T S - m N) = -P V"], "refuted"),
    ([r"E\{A x \mid y_1, \dots\} + 1 = A E\{x \mid y_1, \dots\} + 1"], "supported"),
    ([r"\int_{u=0}^1 2 u \, du = 1"], "proved"),
    # These could be misjudged by how the unknown parts are read.
    ([r"\operatorname{Cov}(X,Y)^2 = \operatorname{Var}(X) \operatorname{Var}(Y)"], "inconclusive"),
    ([r"\sup_f f(0) = \inf_f 2 f(0)"], "inconclusive"),
    ([r"\sqrt{1 - u} + \sqrt{u - 1} + u = 1"], "inconclusive"),
    ([r"E\{2 x \mid y_1, \dots\} = 2 E\{x \mid z_1, \dots\}"], "inconclusive"),
    (["q^T + (1 - q)^T = 1"], "inconclusive"),
    (["x^T A y = y^T A x"], "inconclusive"),
    ([r"\sup_{x \in S} \|A x\|^2 + \|A\|^2 = 2 \|A\|^2"], "inconclusive"),
    ([r"\arg\max_u \sum_{\sim u} p(x, y) = \arg\max_u \sum_{\sim u} p(x) p(y)"], "inconclusive"),
    (["L_f = f(0)^{1/n}", "L_g = L_f"], "definition inconclusive"),
    ([r"\int K(x)^2 dx < \infty"], "inconclusive"),
    ([r"\nu(x_j) \propto \exp(\mathbb{E}_q[\log g_a(x_a)])"], "inconclusive"),
    ([r"\sum_a (A_{ia} + A_{ai}) x_a = 2 \sum_a A_{ia} x_a"], "inconclusive"),
    (["U (aI + VU) = (aI + UV) U", "UV = VU"], "proved inconclusive"),
    ([r"2 g(\overline{x(t)}) = g(\overline{y(t)}) \cdot 2"], "inconclusive"),
    ([r"|A_I^+ w| \le |A_I w|"], "inconclusive"),
    ([r"|L(u) - L(v)| \le |L| |u - v|"], "inconclusive"),
    ([r"g(0, S^{1/2} S^{-1} S^{1/2}) = g(0, I)"], "inconclusive"),
    ([r"\ell(\frac{\partial}{\partial x} x^2, y) = 1"], "inconclusive"),
    (["2 g(Z^{(ij)}) = 2 g(Z^{(ji)})"], "inconclusive"),
    ([r"\int_{-\infty}^\infty e^{-x^2 + hx} dx = \sqrt{\pi} e^{h |h|/4}"], "inconclusive"),
]


@pytest.mark.parametrize(
    ("displays", "expected"),
    sampled([pytest.param(*d) for d in DISPLAYS], every=2),
    ids=lambda value: str(value)[:40],
)
def test_displays_in_turn(displays, expected, tmp_path):
    assert " ".join(outcomes("\n".join(f"$${d}$$" for d in displays), tmp_path)) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"So if $n \geq 8$, then $$@$$", "proved"),
        (r"We have \[@\] for all $n > 7$.", "proved"),
        (r"For $n > 0$ we have $$@$$", "refuted"),
        (r"For $n > 0$ of the usual size we have $$@$$", "inconclusive"),
        (r"If $n > 7$, we stop. We have $$@$$", "inconclusive"),
        (r"\begin{lemma}Let $n > 7$.\end{lemma} \begin{proof} $$@$$ \end{proof}", "proved"),
        (r"\begin{lemma}Let $n > 7$.\end{lemma} Hence $$@$$", "inconclusive"),
        (r"Let $n > 0$. It is not true that $$@$$", "denial"),
        ("% verify: assume n > 7\n Let $n > 0$. Then $$@$$", "proved"),
    ],
)
def test_how_long_a_range_lasts(text, expected, tmp_path):
    assert outcomes(text.replace("@", r"n^3 - 7n^2/2 \ge n^3/2"), tmp_path) == [expected]


def test_a_marked_claim_does_not_lean_on_an_unmarked_value(tmp_path):
    assert not judged("$$x = 0$$\n% verify: check\n$$x^2 = x$$", tmp_path, QUICK)[-1].verdict.holds


def test_a_chain_in_the_prose_may_serve_as_a_premise(tmp_path):
    text = r"Here $u + v = w < 1$ and $0 \le u + v \le w$. So $$(u + v)^2 = u^2 + 2uv + v^2$$"
    assert outcomes(text, tmp_path) == ["proved"]


def test_a_comparison_is_not_the_subject_of_the_verb_after_it(tmp_path):
    text = r"The matrix $S + t I$ with $t > 0$ is invertible. So $$t/t = 1$$"
    assert [fact.latex for fact in judged(text, tmp_path)[0].finding.context] == ["t > 0"]


def test_a_factor_that_is_zero_repairs_nothing(tmp_path):
    text = r"""Let $A \in \mathbb{R}^{n \times n}$, and set $g(x) = 0$ for the first layer. Hence
        \[ (A A^T)_{ij} = g(u) g(v) + g(v) g(u) \]"""
    assert not judged(text, tmp_path)[0].finding.repair


def test_conventions_on_indices_give_the_shapes_in_a_rule(tmp_path):
    text = r"""The letters $a, b$ denote indices in $[n]$, and $i, j$ denote indices in $[N]$.
        The entries of the matrix are $A_{ai}$. Each node holds $x_i^t$ or $z_a^t$. We iterate
        \[ x^{t+1} = x^t + A @ z^t \]"""
    assert outcomes(text.replace("@", "^T"), tmp_path) == ["update rule"]
    assert outcomes(text.replace("@", ""), tmp_path) == ["ill-formed"]


@pytest.mark.parametrize(
    ("false", "true"),
    [
        slow_unless(k < 2, pytest.param(*pair))
        for k, pair in enumerate([
            ("(a - b)^2 = a^2 + 2ab + b^2", "(a - b)^2 = a^2 - 2ab + b^2"),
            (r"\frac{d}{dx} x^3 = 2 x^2", r"\frac{d}{dx} x^3 = 3 x^2"),
            (r"\frac{d}{dx} \cosh x = \cosh x", r"\frac{d}{dx} \cosh x = \sinh x"),
            (r"\sum_{k=1}^n 2k = n (n - 1)", r"\sum_{k=1}^n 2k = n (n + 1)"),
            (r"(a + b)(a + c) = a^2 + ab + ac + b^2 c", r"(a + b)(a + c) = a^2 + ab + ac + b c"),
        ])
    ],
)  # fmt: skip
def test_a_repair_restores_the_formula(false, true, tmp_path):
    (entry,) = judged(f"% verify: check\n$${false}$$", tmp_path)
    repaired = entry.finding.repair.latex

    def spelled(latex):
        return "".join(c for c in latex if c not in " {}")

    assert spelled(repaired) == spelled(true)


@pytest.mark.parametrize(
    "text",
    [
        r"Let $X$ be a random variable. So $$E[e^{X^2}] = \sum_{p=0}^\infty \frac{E[X^{2p}]}{p!}$$",
        r"Let $W$ be an $n \times n$ matrix. So $$2 h = W m \quad \text{for } m^3 = f(h)$$",
        r"Let $u \in \mathbb{R}^d$. So $$\|u\|_A^2 = \langle u, u \rangle_A$$",
        r"Let $f$ be a density of some kind. So $$f(0)^2 \int x^2 f(x) dx \le 1/2$$",
    ],
)
def test_what_cannot_be_settled_is_inconclusive_and_no_internal_error(text, tmp_path):
    assert outcomes(text, tmp_path) == ["inconclusive"]


def test_a_web_page_needs_no_definition_of_the_usual_macros(tmp_path):
    (tmp_path / "p.md").write_text(r"For $x \in \R^n$," + "\n\n" + r"$$\norm{2x} = 2\norm{x}$$")
    assert av.check_file(tmp_path / "p.md", effort="quick").ok


def test_a_diagonal_matrix_need_not_be_square(tmp_path):
    (path := tmp_path / "svd.tex").write_text(
        r"Let $U \in \mathbb{R}^{m \times m}$ be an orthogonal matrix, and let "
        r"$S \in \mathbb{R}^{m \times n}$ be a diagonal matrix. Then "
        r"\[ (U S)^\top U S = S^\top S. \]"
    )
    av.assert_holds(av.check_file(path, effort="quick"))


@pytest.mark.parametrize(
    ("words", "verdict"),
    [
        ("$X$ and $Y$ are independent", "proved"),
        ("$X$ and $Y$ are conditionally independent given $Z$", "inconclusive"),
        ("$X$ and $Y$ are independent given $Z$", "inconclusive"),
        ("given $Z$, the variables $X$ and $Y$ are independent", "inconclusive"),
        ("$X$ and $Y$ are nearly independent", "inconclusive"),
    ],
)
def test_a_weaker_independence_is_not_taken_for_independence(words, verdict, tmp_path):
    claim = r"\[ \mathbb{E}[XY] = \mathbb{E}[X] \mathbb{E}[Y]. \]"
    (path := tmp_path / "a.tex").write_text(f"Here {words}. Then {claim}")
    assert [entry.verdict for entry in av.check_file(path, effort="quick")] == [verdict]


COVARIANCE = r"\[ E[(X - E[X])(Y - E[Y])] = E[XY] @ E[X] E[Y] \]"


@pytest.mark.parametrize(
    "before",
    [
        r"We say that $X \in \{0, 1, 2, \dots\}$ is a count. \section{Covariance and correlation}",
        r"Let $Y$ be a wobbly sample. \section{Two variables}",
    ],
)
def test_a_doubt_from_an_earlier_section_ends_when_its_name_is_declared_anew(before, tmp_path):
    text = f"{before} Take two rv's $X$ and $Y$. Then {COVARIANCE}"
    assert outcomes(text.replace("@", "+"), tmp_path) == ["refuted"]
    assert outcomes(text.replace("@", "-"), tmp_path)[0] in ("proved", "supported")


def test_what_explains_a_word_is_not_assumed_in_later_sections(tmp_path):
    text = r"""We say that $X$ and $Y$ are independent if their joint law is a product.
        \section{Covariance} Then \[ E[XY] = E[X] E[Y]. \]"""
    assert outcomes(text, tmp_path) == ["inconclusive"]


@pytest.mark.parametrize(("word", "verdict"), [("If", "inconclusive"), ("for", "proved")])
def test_a_new_paragraph_puts_no_condition_on_the_display_before_it(word, verdict, tmp_path):
    text = r"We have \[ \sqrt{x^2} = x \]" + f"\n\n{word} $x > 0$, we go on."
    assert outcomes(text, tmp_path) == [verdict]


def test_an_argument_that_was_copied_from_the_other_side_is_repaired(tmp_path):
    text = r"""Let $p$ be the true density. By symmetry we have
        \[ \log \frac{p(x \mid y)}{p(x)} = \log \frac{p(y \mid x)}{p(x)} \]"""
    (entry,) = judged(text, tmp_path)
    assert entry.finding.repair.latex.replace(" ", "").endswith(r"{p(y\midx)}{p(y)}")


def test_the_words_that_explain_a_term_cast_no_doubt_on_later_sections(tmp_path):
    text = r"""We say that two variables $X$ and $Y$ are independent if their joint distribution
        factors. \section{Covariance} We can rewrite this as """
    assert outcomes(text + COVARIANCE.replace("@", "+"), tmp_path) == ["refuted"]
