"""Arrays to try a statement on: random ones, and the structured ones at which bounds are tight."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from numerics.validation import Array

Shape = tuple[int, ...]
Pattern = Callable[[Shape, np.random.Generator], Array]


def _gaussian(shape: Shape, rng: np.random.Generator) -> Array:
    return rng.standard_normal(shape)


def _places(shape: Shape) -> Array:
    return np.indices(shape, dtype=float)


def _one_nonzero(shape: Shape, rng: np.random.Generator) -> Array:
    array = np.zeros(shape)
    array.flat[rng.choice([0, array.size - 1, int(rng.integers(array.size))])] = 1
    return array


def _low_rank(shape: Shape, rng: np.random.Generator) -> Array:
    return np.asarray(math.prod(np.ix_(*(rng.integers(-3, 4, n) for n in shape))), float)


def _diagonal(shape: Shape, _: np.random.Generator) -> Array:
    return np.asarray((_places(shape) == _places(shape)[:1]).all(axis=0), float)


GENERIC: tuple[Pattern, ...] = (
    _gaussian,
    lambda shape, rng: np.abs(_gaussian(shape, rng)),
    lambda shape, rng: _gaussian(shape, rng) * 10 ** rng.uniform(-2, 2, shape),
)
"""With these, nothing of measure zero happens."""
STRUCTURED: tuple[Pattern, ...] = (
    lambda shape, _: np.ones(shape),
    _one_nonzero,
    _diagonal,
    lambda shape, _: (-1.0) ** _places(shape).sum(axis=0),
    lambda shape, _: 1 + _places(shape).sum(axis=0),
    lambda shape, _: 1 / (1 + _places(shape).sum(axis=0)),
    lambda shape, _: 1 / np.sqrt(1 + _places(shape).sum(axis=0)),
    lambda shape, _: np.zeros(shape),
    lambda shape, rng: rng.integers(-2, 3, shape).astype(float),
    lambda shape, rng: rng.integers(0, 2, shape).astype(float),
    lambda shape, rng: rng.choice([-1.0, 1.0], shape),
    lambda shape, rng: _low_rank(shape, rng) + 1e-4 * _gaussian(shape, rng),
    lambda shape, rng: _diagonal(shape, rng) * _gaussian(shape, rng),
    lambda shape, rng: 1 + _one_nonzero(shape, rng) * 10 ** rng.uniform(0, 3),
    lambda shape, _: np.asarray(_places(shape)[:1].sum(axis=0) == 0, float),
    _low_rank,
)


def generic(shapes: Sequence[Shape], rng: np.random.Generator) -> list[Array]:
    return [_scaled(GENERIC[rng.integers(len(GENERIC))](shape, rng), rng) for shape in shapes]


def structured(shapes: Sequence[Shape], rng: np.random.Generator, turn: int) -> list[Array]:
    """The first turns give all arrays one pattern. Later, one may also be a copy of another."""
    if turn < len(STRUCTURED):
        return [STRUCTURED[turn](shape, rng) for shape in shapes]
    arrays: list[Array] = []
    for shape in shapes:
        like = [array for array in arrays if array.shape == shape]
        if like and rng.random() < 0.25:
            arrays.append(like[rng.integers(len(like))] * rng.choice([1, -1, 2, 0.5]))
        else:
            pattern = (STRUCTURED + GENERIC)[rng.integers(len(STRUCTURED) + len(GENERIC))]
            arrays.append(_scaled(pattern(shape, rng) * rng.choice([1, 1, -1]), rng))
    return arrays


def moderate(shapes: Sequence[Shape], rng: np.random.Generator) -> list[Array]:
    """Short decimals near 1 in size, on which quadrature and sampling do well."""
    sizes = (rng.uniform(0.3, 1.5, shape) / (1 + (len(shape) > 1)) for shape in shapes)
    return [np.round(size * rng.choice([1, 1, -1], np.shape(size)), 2) for size in sizes]


def _scaled(array: Array, rng: np.random.Generator) -> Array:
    """Scale an array by a power of 2, which keeps small integers exact."""
    spread = rng.choice([0, 0, 3, 3, 10, 30])
    return array * 2.0 ** rng.integers(-spread, spread + 1)
