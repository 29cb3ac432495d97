"""A statement with integrals or expectations: a few instances, since each is costly."""

import math
from itertools import product

import numpy as np

from checks.evaluation.outcomes import Status
from checks.instances.problem import Instance, Sizes
from checks.instances.screening import InstanceScreen
from checks.instances.trial import Trial, ratio_of

LARGE_SIZES = (10, 30, 100, 3000)
FACTORS, RESCALINGS, FARTHEST = (64, 1 / 64, 4, 1 / 4, -1), 3, 128


class EstimatedTrial(Trial):
    def search(self) -> None:
        """Test typical instances, and then extreme ones, which can refute but never pass."""
        for_each_size = 1 if self.is_brief else 2
        count = math.ceil(self.effort * (for_each_size if self.problem.sizes else 4))
        for sizes in self.small:
            screen = InstanceScreen(self.problem, sizes, self.rng)
            typical = screen.moderate(count if screen.shapes else 1)
            first = self.test(Instance(sizes, typical[0]), is_typical=True).status
            for raw in (
                typical[1:] if first is not Status.UNDECIDED or not self.tally.passed else ()
            ):
                self.test(Instance(sizes, raw), is_typical=True)
            if screen.shapes:
                self.test(Instance(sizes, screen.spread_out(typical[0])))
        self.is_polynomial = False  # from here on its terms would be too many
        if not self.problem.is_equation:
            self._rescale(self.small[:2][-1])
        targets = LARGE_SIZES[: 1 if self.problem.is_equation else None]
        if self.is_brief:
            targets = () if self.problem.is_equation else LARGE_SIZES[:1]
        for group in self.chooser.large(targets):
            for sizes in group[-1:]:
                self.test(self.moderate(sizes))

    def _rescale(self, sizes: Sizes) -> None:
        """Scale one name at a time, for as long as that brings the sides closer."""
        raw = self.moderate(sizes).raw
        first = closest = ratio_of(self.test(Instance(sizes, raw)).violation)
        is_blocked = False
        moves, idle = list(product(raw, FACTORS)), 0
        for name, factor in moves * (1 if self.is_brief and sizes else RESCALINGS):
            if (idle := idle + 1) > len(moves):  # every move has been tried from this instance
                break
            tried = {**raw, name: np.asarray(raw[name] * factor)}
            if 1 / FARTHEST <= np.abs(tried[name]).max() <= FARTHEST:
                outcome = self.test(Instance(sizes, tried))
                is_blocked |= outcome.status is Status.UNDECIDED and closest > 5 * first > 0
                if ratio_of(outcome.violation) > 1.01 * closest:
                    raw, closest, idle = tried, ratio_of(outcome.violation), 0
        if is_blocked and closest < 0.9:
            self.tally.doubts.append("Its margin is still falling where the estimates give out.")
