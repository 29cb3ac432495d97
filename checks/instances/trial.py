"""A statement about arrays, put to the test at one set of sizes after another."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import combinations, islice

import numpy as np
import sympy as sp
from sympy import Expr

from checks.claims import Settings
from checks.evaluation.outcomes import Outcome, Place, Status, Tally, Tested
from checks.instances.estimating import estimate
from checks.instances.exact import confirm
from checks.instances.problem import Instance, Problem, Sizes, length_at
from checks.instances.screening import InstanceScreen
from checks.instances.sizes import SizeChooser
from checks.instances.witnesses import shrink
from checks.processes.deadline import DeadlineMissed, deadline
from derivation.printing import text
from derivation.terms.operators.square import Det, MatrixPower
from numerics.precise.balls import NoEnclosure
from numerics.precise.polynomials import NotPolynomial

SECONDS_EACH, SECONDS_TO_SHRINK = 8, 2
TOO_SLOW = Outcome(Status.UNDECIDED, f"one instance took over {SECONDS_EACH} s")
MOST_OTHER_SIZES = 200
COARSEST = 0.1
"""An estimate that would miss a larger share of the quantity counts for nothing."""


class Trial(ABC):
    """The search of one statement's instances. Use it under `np.errstate(all="ignore")`."""

    def __init__(self, problem: Problem, settings: Settings, *, is_brief: bool = False) -> None:
        """A brief trial is one of several, with other functions, so it keeps to a few sizes."""
        self.problem, self.tally = problem, Tally[Instance]()
        self.undefined: Tested[Instance] | None = None
        """A typical instance at which the statement is undefined."""
        self.tie: Tested[Instance] | None = None
        """An instance near which the sides of a strict inequality seem to touch."""
        self.obstacles: list[tuple[Sizes, str]] = []
        """The sizes of each typical instance that was singular or undecided, with the reason."""
        self.screened: list[tuple[Sizes, int]] = []
        """The number of instances that were evaluated in floats, at each set of sizes."""
        self.rng, self.effort = np.random.default_rng(settings.seed), settings.pick(1, 1, 4)
        self.chooser = SizeChooser(problem, self.rng)
        self.small = self.chooser.small()
        self.is_brief = is_brief and any(map(self._has_no_ones, self.small))
        if self.is_brief:
            self.small = [self.small[0], *[s for s in self.small[1:] if self._has_no_ones(s)][:2]]
        self.is_polynomial = not problem.claim.term.has(sp.Integral)

    @abstractmethod
    def search(self) -> None:
        """Test instances until one fails or there are no more."""

    def run(self) -> None:
        """Search, and then make a counterexample as simple as time allows."""
        self.search()
        stated = sp.Tuple(self.problem.relation, *self.problem.assumed)
        if not self.is_brief and stated.has(MatrixPower, Det):
            self._separate_lengths()
        if failure := self.tally.ending:
            smaller = [s for s in self.small if sum(s.values()) < sum(failure.point.sizes.values())]
            with suppress(DeadlineMissed), deadline(SECONDS_TO_SHRINK):
                for simpler in shrink(self.problem, failure, smaller, self._outcome, self.rng):
                    self.tally.ending = simpler

    def _separate_lengths(self) -> None:
        """Raise a doubt if the statement is defined only where two of its lengths are equal.

        If X is n × d, then XᵀX and XXᵀ both have an inverse only for n = d. Leaving out the
        singular instances would then assume that X is square.
        """
        for first, second in combinations(sp.ordered(set(self.problem.lengths)), 2):
            differ = partial(_differ, first, second)
            reasons = [reason for sizes, reason in self.obstacles if differ(sizes)]
            if not (reasons and self.is_nondegenerate):
                continue
            others = islice(filter(differ, self.chooser.others()), MOST_OTHER_SIZES)
            while not any(differ(at.sizes) for at, _ in self.tally.passed):
                if (sizes := next(others, None)) is None:
                    equation = f"{text(second)} = {text(first)}"
                    self.tally.doubts.append(
                        f"It has a value only where {equation} (elsewhere: {reasons[0]}). "
                        f"If that is meant, assume {equation}."
                    )
                    return
                self.test(self.moderate(sizes), is_typical=True)

    def moderate(self, sizes: Sizes) -> Instance:
        """Draw an instance whose entries are short decimals near 1."""
        return Instance(sizes, *InstanceScreen(self.problem, sizes, self.rng).moderate(1))

    @property
    def is_nondegenerate(self) -> bool:
        """Whether it held with no size at 1, where most slips vanish, unless none can be larger."""
        is_needed = any(map(self._has_no_ones, self.small))
        return any(self._has_no_ones(at.sizes) or not is_needed for at, _ in self.tally.passed)

    def _has_no_ones(self, sizes: Sizes) -> bool:
        return all(n > 1 for v, n in sizes.items() if v in self.chooser.counting)

    def _outcome(self, instance: Instance, places: Sequence[Place] = ()) -> Outcome:
        try:
            if self.is_polynomial:
                try:
                    return confirm(self.problem, instance, places)
                except NotPolynomial:
                    self.is_polynomial = False
            return estimate(self.problem, instance, self.rng)
        except NoEnclosure as problem:
            return Outcome(Status.UNDECIDED, str(problem))

    def test(
        self, instance: Instance, places: Sequence[Place] = (), *, is_typical: bool = False
    ) -> Outcome:
        """Test an instance, and record the outcome. Only a typical one can count as passed.

        The `places` are those at which it has failed in floats.
        """
        if self.tally.ending:
            return Outcome(Status.UNDECIDED)
        try:
            with deadline(SECONDS_EACH):
                outcome = self._outcome(instance, places)
        except DeadlineMissed:
            outcome = TOO_SLOW
        tally, status, is_sharp = self.tally, outcome.status, outcome.resolution <= COARSEST
        # Far out, a gap such as 1 − tanh x is beyond any precision.
        sizes = (np.abs(raw[raw != 0]) for raw in instance.raw.values())
        is_moderate = is_typical or (places and all(((x > 1 / 16) & (x < 16)).all() for x in sizes))
        where = f" at {sizes_as_text(instance.sizes)}" if instance.sizes else ""
        if status is Status.FAILS:
            tally.ending = Tested(instance, outcome)
        elif status is Status.UNDEFINED and is_typical:
            self.undefined = self.undefined or Tested(instance, outcome)
        elif status is Status.HOLDS and is_typical and is_sharp:
            tally.passed.append(Tested(instance, outcome))
        elif status is Status.SEEMS_TO_FAIL and is_moderate and is_sharp:
            tally.doubts.append(f"It may fail{where}, but {outcome.reason}.")
        elif outcome is TOO_SLOW and places:
            tally.doubts.append(f"It seems to fail{where}, but {outcome.reason}.")
        elif is_typical and (outcome.reason or status is Status.HOLDS):
            self.obstacles.append((instance.sizes, outcome.reason or "the estimates are too rough"))
        return outcome


def ratio_of(violation: float) -> float:
    """Return the side that should be smaller over the other, given their relative violation."""
    return (1 + violation) / (1 - violation) if -1 < violation < 1 else 0


def _differ(first: Expr, second: Expr, sizes: Sizes) -> bool:
    return length_at(first, sizes) != length_at(second, sizes)


def sizes_as_text(sizes: Sizes) -> str:
    return ", ".join(f"{text(v)} = {n}" for v, n in sizes.items())
