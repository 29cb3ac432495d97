"""A statement with no integrals: many instances in floats, and the suspect ones in balls."""

import math
from contextlib import suppress
from itertools import pairwise

import numpy as np

from checks.evaluation.tensors.axes import TooLarge
from checks.instances.problem import Instance, Raw, Sizes
from checks.instances.screening import TIE, InstanceScreen, InstanceSurvey
from checks.instances.sizes import TARGETS
from checks.instances.ties import TieSearch
from checks.instances.trial import TOO_SLOW, Trial, ratio_of
from derivation.terms.operators.square import Eigenvalues
from numerics.precise.balls import NoEnclosure

MOST_SUSPECTS, CLIMBS, ROUNDS = 3, 5, 40
LARGEST_IF_COSTLY = 40
BRIEF_TARGETS, SIZES_FOR_TIES = (5, 8, 40, 3000), 3
PATTERNS = 8
"""How many structured instances go to the balls if floats cannot screen them."""


class ScreenedTrial(Trial):
    def search(self) -> None:
        climbs = self.small[:: max(1, len(self.small) // CLIMBS)] + self.small[-1:]
        for sizes in self.small:
            self._screen(sizes, is_small=True, is_climbed=sizes in climbs)
        if self.problem.relation.rel_op in ("<", ">", "!=") and not self.is_brief:
            self._seek_ties()
        ratios: list[tuple[int, float]] = []
        # Equations need no more, and eigenvalues in balls could not keep up.
        is_capped = self.problem.is_equation or self.problem.claim.term.has(Eigenvalues)
        seen: list[Sizes] = []
        for group in self.chooser.large(BRIEF_TARGETS if self.is_brief else TARGETS):
            if not any(_exceeds(sizes, seen) for sizes in group):  # the sizes are bounded
                continue
            seen += group
            largest = max((max(sizes.values()) for sizes in group), default=0)
            if self.tally.ending or (is_capped and largest > LARGEST_IF_COSTLY):
                break
            violations = [self._screen(s, is_small=False, is_climbed=largest == 8) for s in group]
            if (tightest := max(violations, default=-1)) > -1:
                ratios.append((largest, ratio_of(tightest)))
        if not self.tally.ending and _is_closing_in(ratios[-3:]):
            self.tally.doubts.append("Its margin is still falling at the largest size tried.")

    def _seek_ties(self) -> None:
        for sizes in self.small[:SIZES_FOR_TIES]:
            if not (self.tally.ending or self.tie):
                with suppress(NoEnclosure):
                    self.tie = TieSearch(self.problem, sizes, self.rng).tie()

    def _screen(self, sizes: Sizes, *, is_small: bool, is_climbed: bool) -> float:
        """Try one set of sizes, and return the largest violation short of a case of equality."""
        if self.tally.ending:
            return -1.0
        screen = InstanceScreen(self.problem, sizes, self.rng)
        # An equation that is false at some size is so at almost all its instances.
        is_brief = self.problem.is_equation and not is_small
        raws, generic = (screen.moderate(4), 4) if is_brief else screen.draw()
        try:
            survey = screen.survey(raws)
        except NoEnclosure as problem:
            if is_small and not isinstance(problem, TooLarge):  # floats cannot do limits
                opposite = {v: np.asarray(-x) for v, x in raws[0].items()}
                others = [opposite, screen.spread_out(opposite), *raws[generic:][:PATTERNS]]
                for k, raw in enumerate(raws[:2] + others):
                    if self.test(Instance(sizes, raw), is_typical=k < 2) is TOO_SLOW:
                        break
            elif is_small:
                self.obstacles.append((sizes, str(problem)))
            return -1.0
        self._confirm(screen, raws, survey)
        typical = [k for k in range(generic) if survey.is_admitted[k]]
        if is_small:
            undefined = [k for k in typical if not survey.is_defined[k]]
            for k in dict.fromkeys(typical[:1] + undefined[:2]):
                self.test(Instance(sizes, raws[k]), is_typical=True)
        if is_climbed and not (self.tally.ending or self.problem.is_equation):
            with suppress(TooLarge):
                summits = screen.climb(raws, survey, math.ceil(ROUNDS * self.effort))
                self._confirm(screen, summits, screen.survey(summits))
        if count := int((survey.is_admitted & survey.is_defined).sum()):
            self.screened.append((sizes, count))
        return float(survey.violation.max(initial=-1, where=survey.violation < -TIE))

    def _confirm(self, screen: InstanceScreen, raws: list[Raw], survey: InstanceSurvey) -> None:
        suspects = screen.suspects(raws, survey)
        # The plainest may all be cases of equality, or noise.
        for instance, place in suspects[:MOST_SUSPECTS] + suspects[MOST_SUSPECTS:][-1:]:
            if self.tally.ending or len(self.tally.doubts) > 2:
                return
            self.test(instance, [place])


def _is_closing_in(ratios: list[tuple[int, float]]) -> bool:
    """Return whether the sides' ratio rises like log(size), or would pass 1 in three decades."""
    rates = [
        (q - p) / math.log10(n / m) for (m, p), (n, q) in pairwise(ratios) if n > m and q > 1.02 * p
    ]
    return len(rates) == 2 and (rates[1] > 0.8 * rates[0] or ratios[-1][1] + 3 * rates[1] > 1)


def _exceeds(sizes: Sizes, others: list[Sizes]) -> bool:
    return not any(all(other[v] >= n for v, n in sizes.items()) for other in others)
