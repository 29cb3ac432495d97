"""A statement with integrals or expectations: a few instances, since each is costly."""

import math
from itertools import product

import numpy as np

from checks.instances.exact import Kind
from checks.instances.problem import Instance, Sizes
from checks.instances.screening import Screen
from checks.instances.trial import Trial, ratio_of

LARGE_SIZES = (10, 30, 100, 3000)
FACTORS, RESCALINGS, FARTHEST = (64, 1 / 64, 4, 1 / 4, -1), 3, 128


class EstimatedTrial(Trial):
    def search(self) -> None:
        """Instances far from 1 can refute, but they count for nothing."""
        count = math.ceil(
            self.effort * (4 if not self.problem.sizes else 1 if self.is_brief else 2)
        )
        for sizes in self.small:
            screen = Screen(self.problem, sizes, self.rng)
            typical = screen.moderate(count if screen.shapes else 1)
            first = self.test(Instance(sizes, typical[0]), is_typical=True).kind
            for raw in typical[1:] if first is not Kind.UNDECIDED or not self.tally.held else ():
                self.test(Instance(sizes, raw), is_typical=True)
            if screen.shapes:
                self.test(Instance(sizes, screen.spread_out(typical[0])))
        self.is_polynomial = False  # from here on its terms would be too many
        if not self.problem.is_equation:
            self._rescale(self.small[:2][-1])
        targets = LARGE_SIZES[: 1 - self.is_brief] if self.problem.is_equation else LARGE_SIZES
        for group in self.chooser.large(targets):
            for sizes in group[-1:]:
                self.test(Instance(sizes, Screen(self.problem, sizes, self.rng).moderate(1)[0]))

    def _rescale(self, sizes: Sizes) -> None:
        """One name at a time, for as long as that brings the sides closer."""
        raw = Screen(self.problem, sizes, self.rng).moderate(1)[0]
        first = closest = ratio_of(self.test(Instance(sizes, raw)).excess)
        is_blocked = False
        for name, factor in [*product(raw, FACTORS)] * RESCALINGS:
            tried = {**raw, name: np.asarray(raw[name] * factor)}
            if 1 / FARTHEST <= np.abs(tried[name]).max() <= FARTHEST:
                outcome = self.test(Instance(sizes, tried))
                is_blocked |= outcome.kind is Kind.UNDECIDED and closest > 5 * first > 0
                if ratio_of(outcome.excess) > 1.01 * closest:
                    raw, closest = tried, ratio_of(outcome.excess)
        if is_blocked and closest < 0.9:
            self.tally.doubts.append("Its margin is still falling where the estimates give out.")
