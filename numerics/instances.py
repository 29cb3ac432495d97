"""Random compressed-sensing problems."""

from typing import Literal, NamedTuple

import numpy as np

from numerics.validation import Array

Entries = Literal["signs", "gaussian"]


class Instance(NamedTuple):
    A: Array
    y: Array
    signal: Array


def draw(
    rng: np.random.Generator, size: int, delta: float, rho: float, entries: Entries = "signs"
) -> Instance:
    """y = A·signal, with n = δN rows of variance 1/n, and a signal with ρn entries of ±1."""
    n = max(1, round(delta * size))
    if entries == "signs":
        A = (2.0 * rng.integers(0, 2, (n, size), dtype=np.int8) - 1) / np.sqrt(n)
    else:
        A = rng.standard_normal((n, size)) / np.sqrt(n)
    signal = sparse_signal(rng, size, max(1, round(rho * n)))
    return Instance(A, A @ signal, signal)


def sparse_signal(rng: np.random.Generator, size: int, nonzeros: int) -> Array:
    signal = np.zeros(size)
    signal[rng.choice(size, nonzeros, replace=False)] = rng.choice([-1.0, 1.0], nonzeros)
    return signal
