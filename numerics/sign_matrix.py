"""A random ±1/√n matrix at one bit for each entry."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from numerics import kernels, validation
from numerics.errors import BadInput
from numerics.validation import Array


class SignMatrix:
    """An n × N matrix of independent entries ±1/√n. `edge_bp` and `amp` take it as A.

    >>> A = SignMatrix(4, 6, seed=0)
    >>> np.allclose(A @ np.ones(6), A.toarray().sum(axis=1))
    True
    """

    def __init__(self, n: int, N: int, seed: int | np.random.Generator = 0) -> None:
        self.shape = validation.count("n", n), validation.count("N", N)
        validation.require_memory(f"a SignMatrix of shape {self.shape}", n * N / 8)
        self._scale = float(n**-0.5)
        self._bits = np.random.default_rng(seed).integers(0, 256, (-(-n // 8), N), dtype=np.uint8)

    def __repr__(self) -> str:
        return f"<SignMatrix {self.shape[0]} × {self.shape[1]}>"

    def toarray(self) -> Array:
        validation.require_memory(f"an array of shape {self.shape}", 9 * 8 * self._bits.size)
        signs = np.unpackbits(self._bits, axis=0, count=self.shape[0], bitorder="little")
        return np.where(signs, self._scale, -self._scale)

    def __matmul__(self, x: Array) -> Array:
        from numerics.kernels.replay import signs_times

        x = _vector(x, self.shape[1])
        tasks = [partial(signs_times, *packed(self), x, *span) for span in row_groups(self.shape)]
        return np.concatenate(kernels.side_by_side(tasks))[: self.shape[0]]

    @property
    def T(self) -> "Transposed":
        return Transposed(self, self._transposed_times)

    def _transposed_times(self, z: Array) -> Array:
        from numerics.kernels.replay import signs_transposed_times

        task = partial(signs_transposed_times, *packed(self), _vector(z, self.shape[0]))
        return np.sum(kernels.side_by_side([partial(task, *s) for s in row_groups(self.shape)]), 0)


@dataclass(frozen=True, eq=False)
class Transposed:
    """The transpose of a matrix that is known only by its products."""

    T: Any
    product: Callable[[Array], Array]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.T.shape[::-1]

    def __matmul__(self, v: Array) -> Array:
        return self.product(v)


def packed(A: SignMatrix) -> tuple[NDArray[np.uint8], float]:
    """Return the bits, eight rows to a byte, and the size of an entry."""
    return A._bits, A._scale


def row_groups(shape: tuple[int, ...]) -> list[tuple[int, int]]:
    """Tasks for the kernels, as ranges of groups of eight rows."""
    return kernels.spans(-(-shape[0] // 8), shape[0] * shape[1])


def _vector(values: Array, length: int) -> Array:
    values = validation.real_array("the vector", values, finite=False)
    if values.shape != (length,):  # the kernels do not check their bounds
        raise BadInput(f"the vector must have shape ({length},), not {values.shape}")
    return np.ascontiguousarray(values)
