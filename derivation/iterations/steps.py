"""The steps of a program. Each gives one array, and does at most one costly thing."""

from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from sympy import Expr, Symbol

from derivation.terms.names import name_of
from derivation.terms.sorts import ArrayTerm


class Read(ArrayTerm):
    """Read(name, times, indices): an entry of the array that another step gives."""


class Reduced(ArrayTerm):
    """Reduced(kind, range, *factors): a sum, product or extremum of a product, over one index."""


class LeftOut(ArrayTerm):
    """LeftOut(factor): along the last axis, the product of all entries but the one in place."""


class OverTimes(ArrayTerm):
    """OverTimes(kind, range, term): as `Reduced`, where the index is a time."""


class OfMatrices(ArrayTerm):
    """OfMatrices(operation): linear algebra on whole arrays, which are `Read` with no indices."""


class Noise(ArrayTerm):
    """Noise(law, name, *times): independent entries with a standard law, from their own stream."""


class Step(NamedTuple):
    body: Expr
    """One of the nodes above, or else a formula in `Read`s that acts entry by entry."""
    ranges: tuple[sp.Tuple, ...] = ()
    """For each axis, its index and the two ends."""
    times: tuple[Symbol, ...] = ()

    @property
    def reads(self) -> list[Read]:
        """Without the term of a sum over times, which is read at many."""
        return _reads_in(*self.ranges, *[self.body] * (not isinstance(self.body, OverTimes)))

    @property
    def lengths(self) -> list[Read]:
        """Those that the ends of its indices need."""
        return _reads_in(*self.ranges, *self.body.args[1:2] * isinstance(self.body, Reduced))


@lru_cache(maxsize=4096)
def _reads_in(*terms: Expr) -> list[Read]:
    """Each after those in its own indices."""
    parts = sp.postorder_traversal(sp.Tuple(*terms))
    return list(dict.fromkeys(part for part in parts if isinstance(part, Read)))


def is_made_up(name: Symbol) -> bool:
    """Whether the step is a part of a formula, which the author has not named."""
    return name_of(name).is_internal
