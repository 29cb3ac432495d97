"""False statements, made from true ones in four ways. Each is false by construction."""

from collections.abc import Callable, Iterator
from itertools import cycle, islice
from random import Random
from typing import Any, NamedTuple

from mpmath import cos, cosh, e, exp, log, mp, mpf, ncdf, npdf, pi, sin, sqrt, tanh


class Falsehood(NamedTuple):
    kind: str
    formula: str
    assume: tuple[str, ...]


def falsehoods(count: int, seed: int = 0) -> list[Falsehood]:
    """No two are the same, and a shorter list is the start of a longer one."""
    rng, seen = Random(seed), set()

    def distinct() -> Iterator[Falsehood]:
        for make in cycle((_bumped, _stretched, _sharpened, _reordered)):
            while (made := make(rng)) in seen:
                pass
            seen.add(made)
            yield made

    with mp.workdps(60):
        return list(islice(distinct(), count))


def _number(value: Any, digits: int) -> str:
    mantissa, _, exponent = mp.nstr(value, digits, min_fixed=-4, max_fixed=5).partition("e")
    return rf"{mantissa}\cdot 10^{{{int(exponent)}}}" if exponent else mantissa


def _between(rng: Random, low: float, high: float) -> Any:
    """Uniform in the logarithm, with four digits."""
    return mpf(mp.nstr(exp(rng.uniform(log(low), log(high))), 4))


class Inequality(NamedTuple):
    """left ≤ right, where `margin` is right − left for some value of any other variable."""

    left: str
    right: str
    assume: tuple[str, ...]
    margin: Callable[[Any], Any]
    span: tuple[float, float]


# fmt: off
INEQUALITIES = (
    Inequality("1 + x", "e^x", (), lambda x: exp(x) - 1 - x, (1e-6, 50)),
    Inequality(r"\log x", "x - 1", ("x > 0",), lambda x: x - 1 - log(x), (1e-9, 1e9)),
    Inequality(r"\sin x", "x", ("x > 0",), lambda x: x - sin(x), (1e-6, 1e6)),
    Inequality(r"\tanh x", "x", ("x > 0",), lambda x: x - tanh(x), (1e-6, 1e6)),
    Inequality(r"1 - \frac{x^2}{2}", r"\cos x", (), lambda x: cos(x) - 1 + x**2 / 2, (1e-4, 1e4)),
    Inequality(r"\cosh x", "e^{x^2/2}", (), lambda x: exp(x**2 / 2) - cosh(x), (1e-3, 8)),
    Inequality(r"\Phi(-x)", r"\frac{\phi(x)}{x}", ("x > 0",),
               lambda x: npdf(x) / x - ncdf(-x), (1e-3, 12)),
    Inequality(r"\frac{x}{1+x}", r"\log(1+x)", ("x > -1",),
               lambda x: log(1 + x) - x / (1 + x), (1e-8, 1e8)),
    Inequality(r"\sqrt{xy}", r"\frac{x+y}{2} + 1", ("x, y > 0",), lambda x: 1, (1e-4, 1e4)),
    Inequality("xy", r"x\log x - x + e^y + 1", ("x > 0",), lambda x: 1, (1e-3, 1e3)),
    Inequality("|x + y|", "|x| + |y| + z^2 + 1", (), lambda x: 1, (1e-5, 1e5)),
    Inequality("2xy", "x^2 + y^2", (), lambda x: 0, (1e-3, 1e3)),
)
# fmt: on
# Each is at least 1/3 where |U| ≤ 1.
BUMPS = (
    r"e^{-\left(U\right)^2}",
    r"e^{-\left|U\right|}",
    r"\left(1 - \frac12\left|U\right|\right)_+",
    r"\frac{1}{1 + \left(U\right)^4}",
    r"\frac{1}{\cosh\left(U\right)}",
    r"\max\left(0, 2 - \left(U\right)^2\right)",
)


def _bumped(rng: Random) -> Falsehood:
    """A bump that outweighs the margin in a window 1% to 5% as wide as its position."""
    true = rng.choice(INEQUALITIES)
    centre = _between(rng, *true.span)
    reach = mpf(mp.nstr(centre * _between(rng, 0.0053, 0.025), 2))
    margin = max(true.margin(centre + reach * k / 8) for k in range(-8, 9))
    height = _number(3.2 * margin or _between(rng, 1e-30, 1), 3)
    offset = rf"\frac{{x - {_number(centre, 4)}}}{{{_number(reach, 2)}}}"
    bump = rng.choice(BUMPS).replace("U", offset)
    return Falsehood("bump", rf"{true.left} + {height}\cdot {bump} \le {true.right}", true.assume)


# Each holds for X up to the number beside it, and fails or diverges just beyond.
DOMAINS = (
    (r"\sum_{k=0}^\infty \left(X\right)^k = \frac{1}{1 - X}", 1),
    (r"\sum_{k=1}^\infty \frac{(-1)^{k+1}}{k}\left(X\right)^k = \log\left(1 + X\right)", 1),
    (r"\int_0^\infty e^{-s + sX}\,ds = \frac{1}{1 - X}", 1),
    (r"\int_0^1 s^{-X}\,ds = \frac{1}{1 - X}", 1),
    (r"\int_1^\infty s^{X - 3}\,ds < \infty", 2),
    (r"\sum_{k=1}^\infty k^{X - 2} < \infty", 1),
    (r"\lim_{n\to\infty} \left(X\right)^n = 0", 1),
    (r"\sin\left(X\right) \ge \frac{2}{\pi}\cdot X", pi / 2),
    (r"\arcsin\left(\sin\left(X\right)\right) = X", pi / 2),
    (r"\sqrt{1 - \cos^2\left(X\right)} = \sin\left(X\right)", pi),
    (r"\tan\left(X\right) \ge X", pi / 2),
    (r"e^{X} \le 1 + (e - 1)\cdot X", 1),
    (r"e^{X} \le 1 + X + \left(X\right)^2", 1.7932821329007611),
    (r"\log\left(1 + X\right) \ge \frac12\cdot X", 2.5128624172523394),
    (r"e^{-X} \le 1 - \frac12\cdot X", 1.5936242600400401),
    (r"(1 + y)^{X} \le 1 + y\cdot X", 1),
    (r"(1 + y)^{X} \le 1 + y^{X}", 1),
    (r"\Gamma\left(1 + X\right) \le 1", 1),
)


def _stretched(rng: Random) -> Falsehood:
    """The domain reaches past the truth, by one part in a million or up to a tenth."""
    formula, end = rng.choice(DOMAINS)
    unit = mpf(mp.nstr(_between(rng, 0.01, 1000), 2))
    stretched = _number(unit * end * (1 + _between(rng, 1e-6, 0.1)), 8)
    formula = formula.replace("X", rf"\frac{{x}}{{{_number(unit, 2)}}}")
    domain = f"0 < x < {stretched}"
    return Falsehood("domain", formula, (domain, "y > 0") if "y" in formula else (domain,))


# Each holds if and only if C is at least the constant. P is a whole number from 2 to 12.
CONSTANTS: tuple[tuple[str, str, Callable[[Any], Any]], ...] = (
    (r"x^{P} \le C\cdot e^x", "x > 0", lambda p: (p / e) ** p),
    (r"\log x \le C\cdot x^{1/P}", "x > 0", lambda p: p / e),
    (r"x(1-x)^{P} \le C", "0 < x < 1", lambda p: p**p / (p + 1) ** (p + 1)),
    (r"(x+y)^{P} \le C\cdot (x^{P} + y^{P})", "x, y > 0", lambda p: 2 ** (p - 1)),
    (r"x + Py \le C\cdot\sqrt{x^2 + y^2}", "x, y > 0", lambda p: sqrt(1 + p**2)),
    (r"xyz \le C\cdot (x + y + Pz)^3", "x, y, z > 0", lambda p: 1 / (27 * p)),
    (r"\sin x + P\cos x \le C", "x > 0", lambda p: sqrt(1 + p**2)),
    (r"1 - \cos(Px) \le C\cdot x^2", "x > 0", lambda p: p**2 / 2),
    (r"\log(\cosh(Px)) \le C\cdot x^2", "x > 0", lambda p: p**2 / 2),
    (r"\Phi(-Px) \le C\cdot e^{-(Px)^2/2}", r"x \ge 0", lambda p: mpf(1) / 2),
    (r"x\cdot\Phi(-Px) \le C\cdot\phi(Px)", "x > 0", lambda p: 1 / p),
    (r"\left(1 + \frac{P}{n}\right)^n \le C", r"n \in \mathbb{N}", exp),
    (r"\sum_{k=1}^n \frac{1}{k^{P}} \le C", r"n \in \mathbb{N}", mp.zeta),
    (r"P\binom{2n}{n}\sqrt{n} \le C\cdot 4^n", r"n \in \mathbb{N}", lambda p: p / sqrt(pi)),
    (r"\int_0^x e^{-Ps^2}\,ds \le C", "x > 0", lambda p: sqrt(pi / p) / 2),
)


def _sharpened(rng: Random) -> Falsehood:
    """A constant that is past the sharp one, by 1e-2 to 1e-30 of it."""
    formula, assume, sharp = rng.choice(CONSTANTS)
    p, digits = rng.randint(2, 12), rng.choice((2, 3, 4, 6, 8, 12, 20, 30))
    constant = _number(sharp(mpf(p)) * (1 - mpf(10) ** -digits), digits + 2)
    formula = formula.replace(r"\Phi", "@").replace("P", str(p)).replace("@", r"\Phi")
    return Falsehood("constant", formula.replace("C", constant), (assume,))


# left = right + a remainder whose order is exactly this power of n, or of 1/x.
EXPANSIONS = (
    (r"\log(n!)", r"n\log n - n + \frac12\log(2\pi n)", -1),
    (r"\sum_{k=1}^n \sqrt{k}", r"\frac23 n^{3/2}", 0.5),
    (r"\sum_{k=1}^n \frac{1}{k^2}", r"\frac{\pi^2}{6} - \frac1n", -2),
    (r"\left(1 + \frac1n\right)^n", "e", -1),
    (r"\frac{\Phi(-n)}{\phi(n)}", r"\frac1n", -3),
    (r"\frac{1}{4^n}\binom{2n}{n}", r"\frac{1}{\sqrt{\pi n}}", -1.5),
    (r"\sqrt{n^2 + n}", r"n + \frac12", -1),
    (r"\frac{\Gamma(n + 1/2)}{\Gamma(n)}", r"\sqrt{n}", -0.5),
    (r"\sin x", r"x - \frac{x^3}{6}", -5),
    (r"\log(\cosh x)", r"\frac{x^2}{2}", -4),
    (r"\int_0^x e^{-s^2}\,ds", "x", -3),
    (r"\arccos(1 - x)", r"\sqrt{2x}", -1.5),
)


def _reordered(rng: Random) -> Falsehood:
    """A remainder is claimed to be smaller than it is: by a power, a logarithm, or o for O."""
    left, right, order = rng.choice(EXPANSIONS)
    is_large = "x" not in right
    size, limit = ("n", r"n \to \infty") if is_large else (r"\frac1x", r"x \to 0^+")
    slip, sign = float(mp.nstr(_between(rng, 1e-4, 1), 2)), 1 if is_large else -1

    def power(exponent: float) -> str:
        return f"{'n' if is_large else 'x'}^{{{round(sign * exponent, 6):g}}}"

    remainder = rng.choice(
        (
            rf"O\left({power(order - slip)}\right)",
            rf"\Theta\left({power(order + slip)}\right)",
            rf"O\left(\frac{{{power(order)}}}{{\left(\log {size}\right)^{{{slip:g}}}}}\right)",
            rf"O\left(\frac{{{power(order)}}}{{\log\left(\log {size}\right)}}\right)",
            rf"o\left({power(order)}\right)",
        )
    )
    return Falsehood("order", f"{left} = {right} + {remainder}", (limit,))
