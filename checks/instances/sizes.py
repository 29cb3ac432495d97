"""The sizes at which a statement is tried: small and unequal ones first, then ever larger."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import sympy as sp

from checks.evaluation.tensors.terms import TENSORS
from checks.instances.problem import Problem, Sizes
from derivation.terms.arrays import ExtremeOver
from derivation.terms.sorts import count_of

MOST_SIZES, MOST_SMALL, CANDIDATES = 8, 12, 6000
TARGETS = (5, 6, 8, 10, 13, 20, 40, 100, 300, 3000, 100_000)
LARGEST_EXPONENT, MOST_ENTRIES = 8, 250_000


class SizeChooser:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng, self.names = problem, rng, problem.sizes
        term = problem.claim.term
        ends = [
            end for node in term.atoms(sp.Sum, sp.Product) for _, *own in node.limits for end in own
        ]
        ends += [end for node in term.atoms(ExtremeOver) for end in (node.first, node.last)]
        self.counting = sp.Tuple(*problem.lengths, *ends).free_symbols
        """The sizes that count entries or terms. Other integers, such as exponents, stay small."""

    def small(self) -> list[Sizes]:
        """Return small sizes, the smallest first. Some have no two sizes equal, if that may be."""
        found = self._all_small()
        for target in TARGETS:
            if any(min(row, default=2) > 1 for row in found):
                break
            found += self._near(target)[:4]
        found = sorted(set(found), key=_total)
        unequal = [row for row in found if len(set(row)) == len(row) and min(row, default=0) > 1]
        picked = [*found[:3], *self._sample(unequal, 6), *self._sample(found, MOST_SMALL)]
        return self._as_sizes(sorted(list(dict.fromkeys(picked))[:MOST_SMALL], key=_total))

    def large(self, targets: Sequence[int] = TARGETS) -> Iterator[list[Sizes]]:
        """Yield a group for each target, in which all the sizes are near it, or only one is."""
        for target in targets if self.counting else ():
            near = self._near(target)
            found = sorted(near, key=lambda row: -min(row, default=0))[:1]
            found += (
                max(near, key=lambda row: row[k] / (1 + sum(map(abs, row))) + row[k] / target)
                for k in range(len(self.names) if near else 0)
            )
            found += self._sample([row for row in near if min(row, default=0) > target / 3], 1)
            yield self._as_sizes(sorted(set(found), key=_total))

    def others(self) -> Iterator[Sizes]:
        """Yield the small sizes in a random order, and then some that are a little larger."""
        for target in (None, *TARGETS[:5]):
            rows = self._near(target) if target else self._all_small()
            yield from self._as_sizes(self._sample(rows, MOST_SMALL if target else len(rows)))

    def _all_small(self) -> list[tuple[int, ...]]:
        values, count = range(-1, max(4, len(self.names) + 1) + 1), len(self.names)
        if len(values) ** count > CANDIDATES:
            return self._admitted(self.rng.choice(values, (CANDIDATES, count)))
        return self._admitted(np.array(list(product(values, repeat=count)), dtype=int))

    def _near(self, target: int) -> list[tuple[int, ...]]:
        stated = [int(n) for n in sp.Tuple(*self.problem.on_sizes).atoms(sp.Integer)]
        pool = [1, 2, 3, target, target, *(n + k for n in stated for k in (0, 1) if n <= target)]
        shape = (CANDIDATES // 4, len(self.names))
        rows = self.rng.integers(max(1, target // 3), target + 1, shape)
        rows = np.where(self.rng.random(shape) < 0.6, self.rng.choice(pool, shape), rows)
        caps = [target if v in self.counting else LARGEST_EXPONENT for v in self.names]
        return sorted(self._admitted(np.minimum(rows, caps)), key=_total)

    def _admitted(self, rows: np.ndarray) -> list[tuple[int, ...]]:
        columns = dict(zip(self.names, rows.T.astype(float), strict=True))
        is_admitted = np.ones(len(rows), bool)
        for condition in self.problem.on_sizes:
            is_admitted &= TENSORS.condition(condition)(columns)
        for length in self.problem.lengths:
            is_admitted &= (value := TENSORS.compiled(length)(columns)) == np.maximum(
                1, np.round(value)
            )
        entries = sum(
            math.prod(TENSORS.compiled(count_of(n))(columns) for n in shape)
            for shape in self.problem.shapes.values()
        )
        return list(
            dict.fromkeys(map(tuple, rows[is_admitted & (entries <= MOST_ENTRIES)].tolist()))
        )

    def _sample(self, rows: list[tuple[int, ...]], count: int) -> list[tuple[int, ...]]:
        return [rows[k] for k in self.rng.permutation(len(rows))[:count]]

    def _as_sizes(self, rows: list[tuple[int, ...]]) -> list[Sizes]:
        return [dict(zip(self.names, row, strict=True)) for row in rows]


def _total(row: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
    return sum(n if n > 0 else 3 - n for n in row), row
