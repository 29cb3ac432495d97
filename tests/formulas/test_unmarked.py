"""Documents with no marks: what is a definition, and what may be refuted."""

import pytest
from support import QUICK

from ampverify.api.session import Session
from checks.claims import judge

DOCUMENTS = [
    (["g(x) = x^2", "g(3) = 9"], ["definition", "proved"]),
    (["c = a + 1", "c - a = 1"], ["definition", "proved"]),
    (["g(x) = (x+1)^2 = x^2 + x + 1", "g(0) = 1"], ["definition", "refuted", "proved"]),
    ([r"\phi(x) = x^2", r"\phi(2) = 4"], ["definition", "proved"]),
    (["x^2 = 4"], ["inconclusive"]),
    (["x^2 - 1 = (x-1)(x+1) = 0"], ["inconclusive"]),
    (["(x+1)^2 = (x+1)(x+1) = x^2 + 1"], ["refuted"]),
    (["a b = b a = c"], ["inconclusive"]),
    ([r"\lim_{n\to\infty} x/n = x"], ["refuted"]),
    ([r"e^x \ge 1 + 2x"], ["refuted"]),
    ([r"\sin x \le x"], ["inconclusive"]),
    (["2/3 = 0.667"], ["inconclusive"]),
    ([r"n \log n - n + 1 \le \log n!"], ["inconclusive"]),
    ([r"e^{t s} \le t e^s + (1-t) e^0"], ["inconclusive"]),
    ([r"\binom nk 2^{1-k} < 1"], ["inconclusive"]),
    (
        [r"f(x) = \begin{cases} 1 & x > 0 \\ 0 & x < 0 \end{cases}", "f(f(x)) = 0"],
        ["definition", "inconclusive"],
    ),
    ([r"\alpha > 1"], ["inconclusive"]),
    ([r"\varphi''(0) > 0"], ["inconclusive"]),
    # An equation for a name in use gives it no value. A second definition leaves the first.
    (["x^2 = x", "x = 0", "x^3 = x"], ["inconclusive"] * 3),
    (["g(x) = x", "g(x) = 2x", "g(1) = 2"], ["definition", "inconclusive", "inconclusive"]),
    (["g(x) = x + x", "g(x) = 2x", "g(1) = 2"], ["definition", "proved", "proved"]),
    (["k(t) = t", r"k(t) = \lim_{u\to0} u"], ["definition", "inconclusive"]),
    ([r"\Phi(x) = \oops", r"\Phi(0) = 1/2"], ["unread", "inconclusive"]),
    (["x^{t+1} = 2x^t", "x^{t+1} x^{t-1} = (x^t)^2"], ["update rule", "inconclusive"]),
    (["a_{n+1} = a_n/2"], ["update rule"]),
    ([r"\eta(x;b) = x", r"\eta(0;1) + \eta(1;1) = 0"], ["inconclusive", "inconclusive"]),
]


def outcomes(path, text):
    path.write_text(text)
    session = Session()
    session.add_file(path, everything=True)
    found = [judge(declaration, QUICK).verdict for declaration in session.declarations]
    for listing in reversed(session.listings):
        found.insert(listing.after, listing.kind)
    return found


@pytest.mark.parametrize(("displays", "expected"), DOCUMENTS, ids=lambda value: str(value)[:40])
def test_displays_in_turn(displays, expected, tmp_path):
    assert outcomes(tmp_path / "p.tex", "\n".join(f"$${d}$$" for d in displays)) == expected


def test_a_marked_claim_does_not_lean_on_an_unmarked_value(tmp_path):
    text = "$$x = 0$$\n% verify: check\n$$x^2 = x$$"
    assert outcomes(tmp_path / "p.tex", text) == ["definition", "inconclusive"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"So if $n \geq 8$, then $$@$$", "inconclusive"),
        (r"We have \[@\] for all $n > 7$.", "inconclusive"),
        (r"For $n > 0$ and $m < 3$, $$@$$", "refuted"),
    ],
)
def test_a_range_in_the_prose_may_be_a_condition(text, expected, tmp_path):
    formula = "n^3 - 7n^2/2 \\ge n^3/2"
    assert outcomes(tmp_path / "p.tex", text.replace("@", formula)) == [expected]


def test_a_display_is_listed_at_its_own_line(tmp_path):
    (path := tmp_path / "p.tex").write_text("$$f(x) = [x \\in \\mathbb{Q}]$$\n$$g(x) := f(x)$$")
    (session := Session()).add_file(path, everything=True)
    assert [d.heading.source[-2:] for d in session.declarations] == [":1", ":2"]
