"""Compare the product's values of random nested formulas with values computed without it.

    python benchmarks/nesting.py --cases 2000 --seed 0 --jobs 2

The product reads each formula of `nested_formulas.py`, and evaluates it at one point by its exact
route and in balls. The exit status is 1 if any value is wrong or the product crashes.
"""

import argparse
import sys
import traceback
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from enum import StrEnum
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import sympy as sp
from flint import arb, fmpq
from nested_formulas import Case, draw

from ampverify.api.session import Session
from checks.evaluation.comparison import compare
from checks.processes.deadline import DeadlineMissed, deadline
from derivation.exact import Undecided, Undefined
from derivation.exact.reduction import holds, reduced
from derivation.exact.regions import Region
from derivation.language import IllFormed, Unknown, Unread
from derivation.language.parsing.source import Source
from derivation.language.readings import Link
from numerics.precise.balls import NoValue

READING_SECONDS, EXACT_SECONDS, BALL_SECONDS = 5, 0.3, 0.05
DIGITS = 15
"""What the product's numerical estimates aim at."""
TOLERANCE = 1e-9
"""Relative to 1 + |value|. A wider ball decides nothing."""

Point = dict[sp.Symbol, sp.Rational]


class Status(StrEnum):
    """A case has the first of these that any of its routes has."""

    CRASHED = "crashed"
    WRONG = "wrong"
    AGREED = "agreed"
    DECLINED = "declined"


class Result(NamedTuple):
    status: Status
    detail: str


class Declined(Exception):
    """The product gave no value, and did not claim that there is none."""


class Wrong(Exception):
    """The product said something false of the formula at its point."""


def check(case: Case) -> Result:
    """Read the case with the product, and compare its value by each route."""
    results: list[Result] = []

    def evaluate() -> None:
        with deadline(READING_SECONDS):
            link, point = _read(case)
        with deadline(EXACT_SECONDS):
            _check_conditions(link, point)
        for name, route in (("exact", _check_exactly), ("balls", _check_in_balls)):
            results.append(_attempt(name, partial(route, link.relation.lhs, point, case.value)))

    reading = _attempt("reading", evaluate)
    if not results:
        return reading
    status = min((result.status for result in results), key=list(Status).index)
    return Result(status, "; ".join(r.detail for r in results if r.status is status))


def _attempt(name: str, step: Callable[[], None]) -> Result:
    try:
        step()
    except (Wrong, Undefined) as problem:
        return Result(Status.WRONG, f"{name}: {problem}")
    except (Declined, Undecided, Unread, Unknown, IllFormed) as problem:
        return Result(Status.DECLINED, f"{name}: {problem}")
    except DeadlineMissed:
        return Result(Status.DECLINED, f"{name}: out of time")
    except Exception:
        return Result(Status.CRASHED, f"{name}: {traceback.format_exc(limit=-3, chain=False)}")
    return Result(Status.AGREED, name)


def _read(case: Case) -> tuple[Link, Point]:
    """Return the case's one link, and its point in the product's symbols."""
    try:
        session = Session(case.assume, case.define)
    except ValueError as problem:
        # This is how a session refuses an assumption or a definition.
        if not str(problem).startswith(("in the assumption", "in the definition")):
            raise
        raise Declined(problem) from None
    link = _only_link(session, case.statement("0"))
    point = {
        _only_link(session, f"{name} = 0").relation.lhs: sp.Rational(value)
        for name, value in case.point.items()
    }
    if strays := link.relation.free_symbols - set(point):
        raise Wrong(f"{strays} should not be free")
    return link, point


def _only_link(session: Session, statement: str) -> Link:
    (assertion,) = session.reader.check(Source(statement, typed=True))
    reading, *others = assertion.readings
    if others or reading.problem:
        raise Declined(reading.problem or "it has several readings")
    (link,) = reading.links
    if link.ranges is not None:
        raise Declined("it is read as a formula about arrays")
    return link


def _check_conditions(link: Link, point: Point) -> None:
    for condition in link.conditions:
        if not _at(point, partial(holds, condition)):
            raise Wrong(f"the condition {condition} excludes the point")
    for symbol in link.integers & set(point):
        if not point[symbol].is_Integer:
            raise Wrong(f"{symbol} is taken to be an integer")


def _at(point: Point, work: Callable[[Region], object]) -> object:
    """Return the outcome of exact work on the region that is just this point."""
    region = Region()
    for symbol, value in point.items():
        region = region.within(symbol, value, value)
    ((_, outcome),) = region.cases(work)
    if isinstance(outcome, Undecided):
        raise outcome
    return outcome


def _check_exactly(term: sp.Expr, point: Point, expected: Fraction) -> None:
    with deadline(EXACT_SECONDS):
        found = _at(point, partial(reduced, term))
    if not found.is_Rational:
        _check_in_balls(found, point, expected)
    elif found != sp.Rational(expected):
        raise Wrong(f"the value is {found}")


def _check_in_balls(term: sp.Expr, point: Point, expected: Fraction) -> None:
    with deadline(BALL_SECONDS):
        found = compare(sp.Eq(term, sp.Rational(expected), evaluate=False), point, DIGITS)
    if found.problem:
        raise (Wrong if isinstance(found.problem, NoValue) else Declined)(found.problem)
    error = abs(found.left - arb(fmpq(expected.numerator, expected.denominator)))
    allowed = TOLERANCE * (1 + abs(float(expected)))
    if error > allowed:
        raise Wrong(f"the value is {found.left.str(DIGITS)}")
    if not error < allowed:
        raise Declined("the ball is wide")


def describe(case: Case, result: Result) -> str:
    """Return what it takes to repeat the case by hand."""
    point = ", ".join(f"{name} = {value}" for name, value in case.point.items())
    lines = [f"{result.status} ({result.detail})", case.statement(str(case.value)), f"at {point}"]
    lines += [f"assume {text}" for text in case.assume]
    lines += [f"define {text}" for text in case.define]
    return "\n    ".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    parser.add_argument("--declined", action="store_true", help="show the declined cases too")
    options = parser.parse_args()
    cases = [draw(options.seed, number) for number in range(options.cases)]
    failures = (Status.WRONG, Status.CRASHED)
    counts, routes = Counter[Status](), Counter[str]()
    with ProcessPoolExecutor(options.jobs) as pool:
        for number, result in enumerate(pool.map(check, cases)):
            counts[result.status] += 1
            if result.status is Status.AGREED:
                routes.update(result.detail.split("; "))
            elif result.status in failures or options.declined:
                print(f"case {number}: {describe(cases[number], result)}", flush=True)
    print(f"{len(cases)} cases: " + ", ".join(f"{counts[status]} {status}" for status in Status))
    print(f"Of those that agreed, {routes['exact']} did exactly and {routes['balls']} in balls.")
    return int(any(counts[status] for status in failures))


if __name__ == "__main__":
    sys.exit(main())
