"""Exact reasoning, region by region. Every step either is valid or raises `Undecided`."""

from collections.abc import Callable

from sympy import Basic


class Undecided(Exception):
    """The exact route cannot go on. This says nothing about truth.

    Its message has {} for each term. The printers lie above this package, and SymPy's own would
    show internal names, so whoever reports it supplies one.

    >>> from sympy import Dummy, latex
    >>> problem = Undecided("the sign of {}", Dummy("v") / 2)
    >>> str(problem), problem.worded(latex)
    ('the sign of a term', 'the sign of \\\\frac{v}{2}')
    """

    def __init__(self, message: str = "", *terms: Basic) -> None:
        super().__init__(message)
        self.message, self.terms = message, terms

    def worded(self, show: Callable[[Basic], str]) -> str:
        return self.message.format(*map(show, self.terms)) if self.terms else self.message

    def __str__(self) -> str:
        return self.worded(lambda _: "a term")


class Undefined(Undecided):
    """The expression has no real value anywhere in the region."""


class Divergent(Undefined):
    """A sum or an integral tends neither to a number nor to ±∞."""
