"""A statement about arrays, put to the test at one set of sizes after another."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise, product

import numpy as np
import sympy as sp

from checks.claims import Settings
from checks.evaluation.tensors.axes import TooLarge
from checks.instances.estimating import estimated
from checks.instances.exact import Kind, Outcome, Place, examined
from checks.instances.problem import Instance, Problem, Raw, Sizes
from checks.instances.screening import Look, Screen
from checks.instances.sizes import SizeChooser
from checks.instances.witnesses import Failure, shrunk
from checks.running.deadline import DeadlineMissed, deadline
from derivation.arrays.nodes import Eigenvalues
from derivation.printing import text
from numerics.precise.balls import NoEnclosure
from numerics.precise.polynomials import NotPolynomial

SECONDS_EACH, SECONDS_TO_SHRINK = 8, 2
MOST_SUSPECTS, CLIMBS, ROUNDS = 3, 5, 40
FACTORS, RESCALINGS, FARTHEST = (64, 1 / 64, 4, 1 / 4, -1), 3, 128
LARGEST_IF_COSTLY, ESTIMATED_SIZES = 40, (10, 30, 100, 3000)
TOO_SLOW = Outcome(Kind.UNDECIDED, f"one instance took over {SECONDS_EACH} s")
COARSEST, TIE = 0.1, 1e-9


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


class Trial:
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

    def run(self) -> Tally:
        (self._estimate_all if self.problem.has_integrals else self._screen_all)()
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
    def _is_over(self) -> bool:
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

    def _test(
        self, instance: Instance, places: Sequence[Place] = (), *, is_typical: bool = False
    ) -> Outcome:
        """With `places`, floats have seen it fail there."""
        if self._is_over:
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

    def _screen_all(self) -> None:
        climbs = self.small[:: max(1, len(self.small) // CLIMBS)] + self.small[-1:]
        for sizes in self.small:
            if not self._is_over:
                self._screen(sizes, is_small=True, is_climbed=sizes in climbs)
        closest: list[tuple[int, float]] = []
        # Equations need no more, and eigenvalues in balls could not keep up.
        is_capped = self.problem.is_equation or self.problem.claim.term.has(Eigenvalues)
        for group in self.chooser.large():
            largest = max((max(sizes.values()) for sizes in group), default=0)
            if self._is_over or (is_capped and largest > LARGEST_IF_COSTLY):
                break
            excesses = [
                self._screen(s, is_small=False, is_climbed=largest == 8)
                for s in group
                if not self._is_over
            ]
            closest += [(largest, _ratio(e)) for e in [max(excesses, default=-1)] if e > -1]
        if not self._is_over and _is_closing_in(closest[-3:]):
            self.tally.doubts.append("Its margin is still falling at the largest size tried.")

    def _screen(self, sizes: Sizes, *, is_small: bool, is_climbed: bool) -> float:
        """Returns the excess of the closest call, apart from cases of equality."""
        screen = Screen(self.problem, sizes, self.rng)
        # An equation that is false at some size is so at almost all its instances.
        is_brief = self.problem.is_equation and not is_small
        raws, generic = (screen.moderate(4), 4) if is_brief else screen.drawn()
        try:
            look = screen.look(raws)
        except NoEnclosure as problem:
            if is_small and not isinstance(problem, TooLarge):  # floats cannot do limits
                for k, raw in enumerate(raws[:2] + raws[generic : generic + 6]):
                    self._test(Instance(sizes, raw), is_typical=k < 2)
            self.tally.obstacles += [str(problem)] * is_small
            return -1.0
        self._confirm(screen, raws, look)
        typical = [k for k in range(generic) if look.is_admitted[k]]
        if is_small:
            void = [k for k in typical if not look.has_value[k]]
            for k in dict.fromkeys(typical[:1] + void[:2]):
                self._test(Instance(sizes, raws[k]), is_typical=True)
        if is_climbed and not (self._is_over or self.problem.is_equation):
            with suppress(TooLarge):
                summits = screen.climbed(raws, look, math.ceil(ROUNDS * self.effort))
                self._confirm(screen, summits, screen.look(summits))
        if count := int((look.is_admitted & look.has_value).sum()):
            self.tally.screened.append((sizes, count))
        return float(look.excess.max(initial=-1, where=look.excess < -TIE))

    def _confirm(self, screen: Screen, raws: list[Raw], look: Look) -> None:
        suspects = list(screen.suspects(raws, look))
        # The plainest may all be cases of equality, or noise.
        for instance, place in suspects[:MOST_SUSPECTS] + suspects[MOST_SUSPECTS:][-1:]:
            if self._is_over or self.tally.doubts[2:]:
                return
            self._test(instance, [place])

    def _estimate_all(self) -> None:
        """Each instance is costly. Those far from 1 can refute, but they count for nothing."""
        count = math.ceil(
            self.effort * (4 if not self.problem.sizes else 1 if self.is_brief else 2)
        )
        for sizes in self.small:
            screen = Screen(self.problem, sizes, self.rng)
            typical = screen.moderate(count if screen.shapes else 1)
            first = self._test(Instance(sizes, typical[0]), is_typical=True).kind
            for raw in typical[1:] if first is not Kind.UNDECIDED or not self.tally.held else ():
                self._test(Instance(sizes, raw), is_typical=True)
            if screen.shapes:
                self._test(Instance(sizes, screen.spread_out(typical[0])))
        self.is_polynomial = False  # from here on its terms would be too many
        if not self.problem.is_equation:
            self._rescale(self.small[:2][-1])
        targets = (
            ESTIMATED_SIZES[: 1 - self.is_brief] if self.problem.is_equation else ESTIMATED_SIZES
        )
        for group in self.chooser.large(targets):
            for sizes in group[-1:]:
                self._test(Instance(sizes, Screen(self.problem, sizes, self.rng).moderate(1)[0]))

    def _rescale(self, sizes: Sizes) -> None:
        """One name at a time, for as long as that brings the sides closer."""
        raw = Screen(self.problem, sizes, self.rng).moderate(1)[0]
        first = closest = _ratio(self._test(Instance(sizes, raw)).excess)
        is_blocked = False
        for name, factor in [*product(raw, FACTORS)] * RESCALINGS:
            tried = {**raw, name: np.asarray(raw[name] * factor)}
            if 1 / FARTHEST <= np.abs(tried[name]).max() <= FARTHEST:
                outcome = self._test(Instance(sizes, tried))
                is_blocked |= outcome.kind is Kind.UNDECIDED and closest > 5 * first > 0
                if _ratio(outcome.excess) > 1.01 * closest:
                    raw, closest = tried, _ratio(outcome.excess)
        if is_blocked and closest < 0.9:
            self.tally.doubts.append("Its margin is still falling where the estimates give out.")


def _ratio(excess: float) -> float:
    """Of the side that should be smaller to the other."""
    return (1 + excess) / (1 - excess) if -1 < excess < 1 else 0


def _is_closing_in(closest: list[tuple[int, float]]) -> bool:
    """Whether the ratio of the sides rises like log(size), or would pass 1 within three decades."""
    rates = [
        (q - p) / math.log10(n / m)
        for (m, p), (n, q) in pairwise(closest)
        if n > m and q > 1.02 * p
    ]
    return len(rates) == 2 and (rates[1] > 0.8 * rates[0] or closest[-1][1] + 3 * rates[1] > 1)


def _at(sizes: Sizes) -> str:
    return " at " + ", ".join(f"{text(v)} = {n}" for v, n in sizes.items()) if sizes else ""
