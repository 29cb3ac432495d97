"""How values are laid out.

A number has one axis for each enclosing operator, the innermost first, and last the axis of the
trials. It has length one, or is missing in front, where the number does not vary. An array has its
own axes after those. So broadcasting does the work of the indices.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from sympy import Dummy, Symbol

from numerics.precise.balls import NoEnclosure
from numerics.validation import Array

Environment = Mapping[Symbol, Any]

DEPTH = Dummy("depth")
"""How many such axes are in use."""
MOST_CELLS, DEEPEST = 2**23, 24


class TooLarge(NoEnclosure):
    def __init__(self) -> None:
        super().__init__(f"it would take an array past the limit of {MOST_CELLS:,} numbers")


def require_room(*values: Any) -> None:
    """Refuse values whose broadcast is past the limit, unless one of them is that large already."""
    most = max(MOST_CELLS, *(sizes := [np.size(value) for value in values]))
    if math.prod(sizes) > most and math.prod(np.broadcast_shapes(*map(np.shape, values))) > most:
        raise TooLarge


def on_new_axis(values: Array, environment: Environment) -> Array:
    """Lay the first axis of the values along that of a new operator. Any others stay their own."""
    if environment[DEPTH] >= DEEPEST:
        raise NoEnclosure(f"more than {DEEPEST} indices are bound at once")
    return np.expand_dims(values, tuple(range(1, environment[DEPTH] + 1)))


def within(environment: Environment, bound: Environment) -> Environment:
    return {**environment, **bound, DEPTH: environment[DEPTH] + 1}


def along_axis(value: Any, length: int, inner: Environment, rank: int = 0) -> Array:
    """Return the value with the innermost operator's axis in front, at its full length."""
    shape = (1,) * (inner[DEPTH] + rank - np.ndim(value)) + np.shape(value)
    if length * math.prod(shape[1:]) > MOST_CELLS:
        raise TooLarge
    return np.broadcast_to(value, (length, *shape[1:]))
