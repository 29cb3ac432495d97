"""Random nested formulas, each written twice: as LaTeX and as a Python function.

The functions use the standard library only, and their values are exact fractions. An operator
calls its body with a fresh power series as the value of its letter, and reads its result from
the coefficients. Nothing is ever substituted, so no letter can be captured.

A formula draws on only a few letters, so that one letter is often free in one place and bound
in another. Definitions and laws take their letters from the place where they are used.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import count, zip_longest
from math import comb, factorial, prod
from random import Random
from typing import NamedTuple

PLAIN_LETTERS = ("x", "h", "q", "t", r"\mu", r"\lambda")
DECORATED_LETTERS = (r"\hat{q}", r"\tilde{h}", "m_1", r"\theta_0")
INTEGER_LETTERS = ("k", "n")
HIGHEST_DEGREE = 8
_serials = count()


class Unsuitable(Exception):
    """The formula is undefined at its point, or is beyond this arithmetic. Another is drawn."""


@dataclass(frozen=True)
class Series:
    """A power series in one variable, whose coefficients may be series in older variables."""

    variable: int
    coefficients: tuple["Number", ...]
    order: int | None
    """The highest power that is kept, or None for a polynomial, which is kept whole."""

    def __add__(self, other: "Number") -> "Number":
        if _is_newer(other, self):
            return other + self
        pairs = zip_longest(self.coefficients, self.expand(other), fillvalue=0)
        return replace(self, coefficients=tuple(a + b for a, b in pairs))

    def __mul__(self, other: "Number") -> "Number":
        if _is_newer(other, self):
            return other * self
        factor = self.expand(other)
        degree = len(self.coefficients) + len(factor) - 2
        if self.order is not None:
            degree = min(degree, self.order)
        if degree > HIGHEST_DEGREE:
            raise Unsuitable("a polynomial of high degree")
        product = [0] * (degree + 1)
        for i, a in enumerate(self.coefficients):
            for j, b in enumerate(factor[: degree + 1 - i]):
                product[i + j] += a * b
        return replace(self, coefficients=tuple(product))

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: "Number") -> "Number":
        return self + other * -1

    def __rsub__(self, other: "Number") -> "Number":
        return self * -1 + other

    def expand(self, number: "Number") -> tuple["Number", ...]:
        """Return the coefficients of a number in the variable of this series."""
        if isinstance(number, Series) and number.variable == self.variable:
            return number.coefficients
        return (number,)


Number = int | Fraction | Series
Values = dict[str, Number]
Moments = Callable[[int], Number]


def _is_newer(number: Number, series: Series) -> bool:
    return isinstance(number, Series) and number.variable > series.variable


def power(base: Number, exponent: int) -> Number:
    return prod([base] * exponent)


def reciprocal(number: Number) -> Number:
    """Return 1/number for a positive number, by the geometric series."""
    if not isinstance(number, Series):
        if number <= 0:
            raise Unsuitable("a denominator or a rate that is not positive")
        return 1 / Fraction(number)
    if number.order is None:
        raise Unsuitable("an integrand that is not a polynomial")
    first = reciprocal(number.coefficients[0])
    return first * sum(power(1 - number * first, k) for k in range(number.order + 1))


def differentiate(function: Callable[[Number], Number], point: Number, order: int) -> Number:
    """Return a derivative of the function at the point, from its Taylor series there."""
    moved = Series(next(_serials), (point, 1), order)
    coefficients = moved.expand(function(moved))
    return coefficients[order] * factorial(order) if order < len(coefficients) else 0


def integrate(polynomial: Callable[[Number], Number], moments: Moments) -> Number:
    """Return the integral of a polynomial against the measure that has these moments."""
    variable = Series(next(_serials), (0, 1), None)
    return sum(c * moments(k) for k, c in enumerate(variable.expand(polynomial(variable))))


def uniform_moment(low: Number, high: Number, k: int) -> Number:
    return sum(power(low, j) * power(high, k - j) for j in range(k + 1)) * Fraction(1, k + 1)


def normal_moment(mean: Number, variance: Number, k: int) -> Number:
    return sum(
        comb(k, 2 * j) * prod(range(1, 2 * j, 2)) * power(variance, j) * power(mean, k - 2 * j)
        for j in range(k // 2 + 1)
    )


class Term(NamedTuple):
    latex: str
    value: Callable[[Values], Number]
    is_atom: bool = False

    @property
    def operand(self) -> str:
        """The LaTeX, in brackets unless it needs none as a factor."""
        return self.latex if self.is_atom else f"({self.latex})"

    def along(self, letter: str, values: Values) -> Callable[[Number], Number]:
        """Return the term as a function of one letter, with the others held at these values."""
        return lambda number: self.value({**values, letter: number})


class Law(NamedTuple):
    latex: str
    moment: Callable[[Values, int], Number]


class Definition(NamedTuple):
    """A function, or a constant if it has no parameters."""

    name: str
    parameters: list[str]
    body: Term
    is_random: bool

    def written(self, arguments: list[str], primes: int = 0) -> str:
        return self.name + "'" * primes + (f"({', '.join(arguments)})" if arguments else "")


def integer(number: int) -> Term:
    return Term(str(number), lambda _: number, is_atom=True)


def letter(name: str) -> Term:
    def value(values: Values) -> Number:
        if name not in values:
            raise Unsuitable("a premise that depends on the letter that it fixes")
        return values[name]

    return Term(name, value, is_atom=True)


def binary(left: Term, sign: str, right: Term) -> Term:
    apply = {"+": operator.add, "-": operator.sub, r"\cdot": operator.mul}[sign]
    latex = f"{left.operand} {sign} {right.operand}"
    return Term(latex, lambda values: apply(left.value(values), right.value(values)))


def square(base: Term) -> Term:
    return Term(f"{base.operand}^2", lambda values: power(base.value(values), 2))


def positive(term: Term) -> Term:
    return Term(f"1 + {term.operand}^2", lambda values: 1 + power(term.value(values), 2))


def quotient(top: Term, bottom: Term) -> Term:
    latex = rf"\frac{{{top.latex}}}{{{bottom.latex}}}"
    return Term(latex, lambda values: top.value(values) * reciprocal(bottom.value(values)))


def derivative(body: Term, name: str, order: int = 1) -> Term:
    def value(values: Values) -> Number:
        return differentiate(body.along(name, values), letter(name).value(values), order)

    raised = f"^{order}" if order > 1 else ""
    return Term(rf"\partial_{{{name}}}{raised} ({body.latex})", value)


def mixed_derivative(body: Term, first: str, second: str) -> Term:
    latex = rf"\frac{{\partial^2}}{{\partial {first} \partial {second}}} ({body.latex})"
    return Term(latex, derivative(derivative(body, second), first).value)


def integral(body: Term, name: str, lower: Term, upper: Term) -> Term:
    def value(values: Values) -> Number:
        low, high = lower.value(values), upper.value(values)
        mean = integrate(body.along(name, values), partial(uniform_moment, low, high))
        return (high - low) * mean

    return Term(rf"\int_{{{lower.latex}}}^{{{upper.latex}}} ({body.latex}) \, d{name}", value)


def summation(body: Term, name: str, lower: Term, upper: Term) -> Term:
    def value(values: Values) -> Number:
        low, high = lower.value(values), upper.value(values)
        if not (isinstance(low, int) and isinstance(high, int) and 0 <= high - low < 6):
            raise Unsuitable("a sum that is empty or long, or whose ends are not integers")
        return sum(map(body.along(name, values), range(low, high + 1)))

    return Term(rf"\sum_{{{name}={lower.latex}}}^{{{upper.latex}}} ({body.latex})", value)


def expectation(body: Term, laws: dict[str, Law]) -> Term:
    """Average over every random variable. A law may use the variables before it."""

    def average(names: list[str], values: Values) -> Number:
        if not names:
            return body.value(values)
        name, *rest = names
        if isinstance(outer := values.get(name), Series) and outer.order is not None:
            raise Unsuitable("an expectation under a derivative in its variable has two meanings")
        return integrate(
            lambda sample: average(rest, {**values, name: sample}),
            lambda k: laws[name].moment(values, k) if k else 1,
        )

    return Term(rf"\mathbb{{E}}[{body.latex}]", partial(average, list(laws)))


def variance(body: Term, laws: dict[str, Law]) -> Term:
    difference = binary(expectation(square(body), laws), "-", square(expectation(body, laws)))
    return Term(rf"\mathrm{{Var}}[{body.latex}]", difference.value)


def call(definition: Definition, arguments: list[Term], primes: int = 0) -> Term:
    def value(values: Values) -> Number:
        numbers = [argument.value(values) for argument in arguments]
        if primes:
            function = definition.body.along(definition.parameters[0], values)
            return differentiate(function, numbers[0], primes)
        return definition.body.value(
            values | dict(zip(definition.parameters, numbers, strict=True))
        )

    latex = definition.written([argument.latex for argument in arguments], primes)
    return Term(latex, value, is_atom=not arguments)


def normal(mean: Term, spread: Term) -> Law:
    return Law(
        rf"\mathcal{{N}}({mean.latex}, {spread.latex})",
        lambda values, k: normal_moment(mean.value(values), spread.value(values), k),
    )


def uniform(low: Term, width: Term) -> Law:
    high = binary(low, "+", width)
    return Law(
        rf"\mathrm{{Unif}}({low.latex}, {high.latex})",
        lambda values, k: uniform_moment(low.value(values), high.value(values), k),
    )


def exponential(rate: Term) -> Law:
    return Law(
        rf"\mathrm{{Exp}}({rate.latex})",
        lambda values, k: factorial(k) * power(reciprocal(rate.value(values)), k),
    )


def bernoulli(chance: Term) -> Law:
    return Law(
        rf"\mathrm{{Bernoulli}}({chance.latex})", lambda values, k: chance.value(values) if k else 1
    )


def mixture(atom: Term, law: Law) -> Law:
    return Law(
        rf"\frac{{1}}{{4}} \delta_{{{atom.latex}}} + \frac{{3}}{{4}} {law.latex}",
        lambda values, k: (
            (power(atom.value(values), k) + 3 * law.moment(values, k)) * Fraction(1, 4)
        ),
    )


class Case(NamedTuple):
    """A term with its setting, a point that satisfies its conditions, and its value there."""

    term: str
    premise: str
    assume: list[str]
    define: list[str]
    point: dict[str, int | Fraction]
    value: Fraction

    def statement(self, right_side: str) -> str:
        equation = f"{self.term} = {right_side}"
        return rf"{self.premise} \implies {equation}" if self.premise else equation


@dataclass
class Writer:
    """Draws the parts of one case. Each part may use the laws and definitions before it.

    Where `is_random` is true, a term may hold random variables outside any expectation.
    """

    rng: Random
    letters: list[str]
    laws: dict[str, Law] = field(default_factory=dict)
    definitions: list[Definition] = field(default_factory=list)
    positives: set[str] = field(default_factory=set)

    def case(self, depth: int) -> Case:
        rng = self.rng
        if rng.random() < 0.3:
            self.define("c", 0)
        for name in ("X", "Y")[: rng.choice((0, 1, 1, 2))]:
            self.laws[name] = self.law()
        for name, arity in (("w", 0), ("f", 1), ("g", rng.choice((1, 2)))):
            if rng.random() < 0.35:
                self.define(name, arity)
        term = self.term(depth, is_random=False)
        point = {name: rng.choice((2, 3)) for name in INTEGER_LETTERS}
        for name, denominator in zip(self.letters, (3, 5, 7), strict=True):
            sign = 1 if name in self.positives else rng.choice((1, -1))
            point[name] = Fraction(sign * rng.choice((2, 4, 8)), denominator)
        premise = self.premise(point) if rng.random() < 0.35 else ""
        assume = [f"{name} > 0" for name in sorted(self.positives)]
        assume += [rf"{name} \sim {law.latex}" for name, law in self.laws.items()]
        define = [f"{d.written(d.parameters)} = {d.body.latex}" for d in self.definitions]
        return Case(term.latex, premise, assume, define, point, Fraction(term.value(point)))

    def premise(self, point: Values) -> str:
        """Draw an equation for one letter, and move the point so that it holds."""
        name, other, third = self.rng.sample(self.letters, 3)
        del point[name]
        right_side = self.rng.choice(
            (
                quotient(letter(other), positive(letter(other))),
                binary(square(letter(other)), "+", letter(third)),
                binary(integer(2), r"\cdot", letter(other)),
                self.term(1, is_random=False),
            )
        )
        point[name] = right_side.value(point)
        if name in self.positives and point[name] <= 0:
            raise Unsuitable("a premise that contradicts an assumption")
        return f"{name} = {right_side.latex}"

    def define(self, name: str, arity: int) -> None:
        parameters = self.rng.sample(self.letters, arity)
        is_random = bool(self.laws) and self.rng.random() < 0.2
        body = self.using(parameters, self.rng.choice((0, 1)), is_random)
        self.definitions.append(Definition(name, parameters, body, is_random))

    def law(self) -> Law:
        name = self.rng.choice(self.letters)
        location = self.leaf(is_random=True)
        spread = self.rng.choice((integer(1), integer(2), positive(letter(name))))
        match self.rng.randrange(8):
            case 0:
                self.positives.add(name)
                return exponential(letter(name))
            case 1:
                return exponential(positive(letter(name)))
            case 2:
                return uniform(location, spread)
            case 3:
                return bernoulli(quotient(integer(1), positive(letter(name))))
            case 4:
                return mixture(letter(name), normal(location, spread))
        return normal(location, spread)

    def leaf(self, is_random: bool) -> Term:
        choices = [letter(name) for name in self.letters]
        choices += [call(d, []) for d in self.usable(is_random) if not d.parameters]
        if is_random and self.laws and self.rng.random() < 0.4:
            choices = [letter(name) for name in self.laws]
        return self.rng.choice(choices)

    def usable(self, is_random: bool) -> list[Definition]:
        return [d for d in self.definitions if is_random or not d.is_random]

    def combined(self, first: Term, second: Term) -> Term:
        left, right = self.rng.sample((first, second), 2)
        return binary(left, self.rng.choice(("+", "-", r"\cdot", r"\cdot", r"\cdot")), right)

    def using(self, names: list[str], depth: int, is_random: bool) -> Term:
        """Draw a term in which these letters are free."""
        term = self.term(depth, is_random)
        for name in names:
            factor = square(letter(name)) if self.rng.random() < 0.3 else letter(name)
            term = self.combined(factor, term)
        return term

    def term(self, depth: int, is_random: bool) -> Term:
        """Draw a term that nests this many operators and calls."""
        if depth == 0:
            term = self.leaf(is_random)
        else:
            kinds = [self.derivative, self.derivative, self.integral, self.summation]
            if self.laws:
                kinds += [self.average, self.average]
            if any(d.parameters for d in self.usable(is_random)):
                kinds += [self.call, self.call]
            term = self.rng.choice(kinds)(depth - 1, is_random)
        match self.rng.randrange(12):
            case 0:
                return quotient(term, positive(self.leaf(is_random=False)))
            case 1:
                return square(term)
            case 2:
                return self.combined(term, self.term(min(depth, 1), is_random))
            case 3 | 4 | 5:
                return self.combined(term, self.leaf(is_random))
        return term

    def derivative(self, depth: int, is_random: bool) -> Term:
        names = [*self.letters, *self.laws] if is_random else self.letters
        first, second = self.rng.sample(names, 2)
        match self.rng.randrange(6):
            case 0:
                return derivative(self.using([first, first], depth, is_random), first, 2)
            case 1:
                body = self.using([first, second], depth, is_random)
                return mixed_derivative(body, first, second)
        return derivative(self.using([first], depth, is_random), first)

    def integral(self, depth: int, is_random: bool) -> Term:
        name = self.rng.choice(self.letters)
        ends = [integer(self.rng.choice((0, 1))), integer(2), self.leaf(is_random)]
        lower, upper = self.rng.sample([*ends, letter(self.rng.choice(self.letters))], 2)
        return integral(self.using([name], depth, is_random), name, lower, upper)

    def summation(self, depth: int, is_random: bool) -> Term:
        name = self.rng.choice((*INTEGER_LETTERS, *INTEGER_LETTERS, *self.letters))
        end = letter(self.rng.choice(INTEGER_LETTERS))
        lower = self.rng.choice((integer(0), integer(1), integer(1), end))
        upper = self.rng.choice((integer(3), end, end, binary(end, "+", integer(1))))
        return summation(self.using([name], depth, is_random), name, lower, upper)

    def average(self, depth: int, _: bool) -> Term:
        body = self.using([self.rng.choice(list(self.laws))], depth, is_random=True)
        return (variance if self.rng.random() < 0.1 else expectation)(body, self.laws)

    def call(self, depth: int, is_random: bool) -> Term:
        definition = self.rng.choice([d for d in self.usable(is_random) if d.parameters])
        first = self.term(depth, is_random)
        if len(definition.parameters) == 2:
            return call(definition, self.rng.sample((first, self.leaf(is_random)), 2))
        return call(definition, [first], primes=self.rng.choice((0, 0, 0, 1, 1, 2)))


def draw(seed: int, number: int) -> Case:
    """Return the case with this number. Its depth is 1, 2, 3 or 4, in turn."""
    rng = Random(f"{seed}:{number}")
    while True:
        letters = [*rng.sample(PLAIN_LETTERS, 2), rng.choice(DECORATED_LETTERS)]
        with suppress(Unsuitable):
            return Writer(rng, letters).case(depth=1 + number % 4)
