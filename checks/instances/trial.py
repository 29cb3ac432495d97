"""A statement about arrays, put to the test at one set of sizes after another."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from checks.claims import Settings
from checks.instances.estimating import estimated
from checks.instances.exact import Kind, Outcome, Place, examined
from checks.instances.problem import Instance, Problem, Sizes
from checks.instances.sizes import SizeChooser
from checks.instances.witnesses import Failure, shrunk
from checks.processes.deadline import DeadlineMissed, deadline
from derivation.printing import text
from numerics.precise.balls import NoEnclosure
from numerics.precise.polynomials import NotPolynomial

SECONDS_EACH, SECONDS_TO_SHRINK = 8, 2
TOO_SLOW = Outcome(Kind.UNDECIDED, f"one instance took over {SECONDS_EACH} s")
COARSEST = 0.1
"""An estimate that would miss a larger share of the quantity counts for nothing."""


@dataclass
class Tally:
    failure: Failure | None = None
    gap: Failure | None = None
    """A typical instance at which the statement has no value."""
    doubts: list[str] = field(default_factory=list)
    obstacles: list[str] = field(default_factory=list)
    """Why instances were left undecided."""
    held: list[tuple[Sizes, Outcome]] = field(default_factory=list)
    """At typical instances, in balls or by estimates."""
    screened: list[tuple[Sizes, int]] = field(default_factory=list)
    is_telling: bool = False
    """Whether it held with no size at 1, where most slips vanish, unless none can be larger."""


class Trial(ABC):
    """Use it under `np.errstate(all="ignore")`."""

    def __init__(self, problem: Problem, settings: Settings, *, is_brief: bool = False) -> None:
        """A brief trial is one of several, with other functions, so it keeps to a few sizes."""
        self.problem, self.tally = problem, Tally()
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

    def run(self) -> Tally:
        self.search()
        if failure := self.tally.failure:
            smaller = [s for s in self.small if sum(s.values()) < sum(failure[0].sizes.values())]
            with suppress(DeadlineMissed), deadline(SECONDS_TO_SHRINK):
                for plainer in shrunk(self.problem, failure, smaller, self._outcome, self.rng):
                    self.tally.failure = plainer
        is_needed = any(map(self._has_no_ones, self.small))
        self.tally.is_telling = any(
            self._has_no_ones(s) or not is_needed for s, _ in self.tally.held
        )
        return self.tally

    def _has_no_ones(self, sizes: Sizes) -> bool:
        return all(n > 1 for v, n in sizes.items() if v in self.chooser.counting)

    @property
    def is_over(self) -> bool:
        return bool(self.tally.failure)

    def _outcome(self, instance: Instance, places: Sequence[Place] = ()) -> Outcome:
        try:
            if self.is_polynomial:
                try:
                    return examined(self.problem, instance, places)
                except NotPolynomial:
                    self.is_polynomial = False
            return estimated(self.problem, instance, self.rng)
        except NoEnclosure as problem:
            return Outcome(Kind.UNDECIDED, str(problem))

    def test(
        self, instance: Instance, places: Sequence[Place] = (), *, is_typical: bool = False
    ) -> Outcome:
        """With `places`, floats have seen it fail there."""
        if self.is_over:
            return Outcome(Kind.UNDECIDED)
        try:
            with deadline(SECONDS_EACH):
                outcome = self._outcome(instance, places)
        except DeadlineMissed:
            outcome = TOO_SLOW
        tally, kind = self.tally, outcome.kind
        # Far out, a gap such as 1 − tanh x is beyond any precision.
        sizes = (np.abs(raw[raw != 0]) for raw in instance.raw.values())
        is_moderate = is_typical or (places and all(((x > 1 / 16) & (x < 16)).all() for x in sizes))
        if kind is Kind.FAILS:
            tally.failure = instance, outcome
        elif kind is Kind.NO_VALUE and is_typical:
            tally.gap = tally.gap or (instance, outcome)
        elif kind is Kind.HOLDS and is_typical and outcome.resolution <= COARSEST:
            tally.held.append((instance.sizes, outcome))
        elif kind is Kind.SEEMS_TO_FAIL and is_moderate and outcome.resolution <= COARSEST:
            tally.doubts.append(f"It may fail{_at(instance.sizes)}, but {outcome.cause}.")
        elif outcome is TOO_SLOW and places:
            tally.doubts.append(f"It seems to fail{_at(instance.sizes)}, but {outcome.cause}.")
        elif is_typical and (outcome.cause or kind is Kind.HOLDS):
            tally.obstacles.append(outcome.cause or "the estimates are too rough")
        return outcome


def ratio_of(excess: float) -> float:
    """Of the side that should be smaller to the other."""
    return (1 + excess) / (1 - excess) if -1 < excess < 1 else 0


def _at(sizes: Sizes) -> str:
    return " at " + ", ".join(f"{text(v)} = {n}" for v, n in sizes.items()) if sizes else ""
