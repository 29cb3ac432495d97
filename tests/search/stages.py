"""Inputs for single stages of the search. The exact route is left out, so numbers decide alone."""

import numpy as np
import sympy as sp

from checks.claims import Settings
from checks.instances.problem import Instance, Problem
from checks.search.examination import Examination
from checks.search.points.domain import Domain
from checks.search.points.sampling import assumed_regions
from checks.written import Written
from derivation.exact import Undecided

x, y, n, k = sp.symbols("x y n k", real=True)
QUICK = Settings("quick")
NOT_REDUCED = Undecided("the exact route was not tried")


def relation(left, sign, right):
    return sp.Rel(sp.S(left), sp.S(right), sign, evaluate=False)


def domain(*assumptions, symbols=(), integers=()):
    """The domain of assumptions that leave one region."""
    (region,) = assumed_regions(set(symbols), assumptions, integers)
    return Domain(region, assumptions, frozenset(integers))


def searched(stated, *assumptions, integers=()):
    """The tally of a whole search of one region."""
    where = domain(*assumptions, symbols=stated.free_symbols, integers=integers)
    examination = Examination(stated, where, NOT_REDUCED)
    examination.spot_check(QUICK)
    examination.search(QUICK, 1)
    return examination.tally


def array_problem(formula, declared):
    (read,) = Written(declared).statement(formula).parts
    return Problem(read.relation, read.assume, read.ranges, read.integers)


def by_name(values):
    return {str(symbol): value for symbol, value in values.items()}


def instance(problem, sizes, **values):
    raw = {symbol: np.array(values[str(symbol)], float) for symbol in problem.shapes}
    return Instance({symbol: sizes[str(symbol)] for symbol in problem.sizes}, raw)
