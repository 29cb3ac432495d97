"""A statement with no integrals: many instances in floats, and the telling ones in balls."""

import math
from contextlib import suppress
from itertools import pairwise

from checks.evaluation.tensors.axes import TooLarge
from checks.instances.problem import Instance, Raw, Sizes
from checks.instances.screening import Look, Screen
from checks.instances.trial import Trial, ratio_of
from derivation.arrays.nodes import Eigenvalues
from numerics.precise.balls import NoEnclosure

MOST_SUSPECTS, CLIMBS, ROUNDS = 3, 5, 40
LARGEST_IF_COSTLY, TIE = 40, 1e-9


class ScreenedTrial(Trial):
    def search(self) -> None:
        climbs = self.small[:: max(1, len(self.small) // CLIMBS)] + self.small[-1:]
        for sizes in self.small:
            if not self.is_over:
                self._screen(sizes, is_small=True, is_climbed=sizes in climbs)
        closest: list[tuple[int, float]] = []
        # Equations need no more, and eigenvalues in balls could not keep up.
        is_capped = self.problem.is_equation or self.problem.claim.term.has(Eigenvalues)
        for group in self.chooser.large():
            largest = max((max(sizes.values()) for sizes in group), default=0)
            if self.is_over or (is_capped and largest > LARGEST_IF_COSTLY):
                break
            excesses = [
                self._screen(s, is_small=False, is_climbed=largest == 8)
                for s in group
                if not self.is_over
            ]
            closest += [(largest, ratio_of(e)) for e in [max(excesses, default=-1)] if e > -1]
        if not self.is_over and _is_closing_in(closest[-3:]):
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
                    self.test(Instance(sizes, raw), is_typical=k < 2)
            self.tally.obstacles += [str(problem)] * is_small
            return -1.0
        self._confirm(screen, raws, look)
        typical = [k for k in range(generic) if look.is_admitted[k]]
        if is_small:
            void = [k for k in typical if not look.has_value[k]]
            for k in dict.fromkeys(typical[:1] + void[:2]):
                self.test(Instance(sizes, raws[k]), is_typical=True)
        if is_climbed and not (self.is_over or self.problem.is_equation):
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
            if self.is_over or self.tally.doubts[2:]:
                return
            self.test(instance, [place])


def _is_closing_in(closest: list[tuple[int, float]]) -> bool:
    """Whether the ratio of the sides rises like log(size), or would pass 1 within three decades."""
    rates = [
        (q - p) / math.log10(n / m)
        for (m, p), (n, q) in pairwise(closest)
        if n > m and q > 1.02 * p
    ]
    return len(rates) == 2 and (rates[1] > 0.8 * rates[0] or closest[-1][1] + 3 * rates[1] > 1)
