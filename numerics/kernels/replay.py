"""One pass of edge BP over some rows, with the messages recomputed in cache.

For the live columns, a pass rebuilds x_{i→a} from the last few node values, by

    x ← η(field_i − A_ai·(residual_a + A_ai·x); level),

and adds up the new residual y_a − Σ_i A_ai x_{i→a} and field Σ_a A_ai z_{a→i}.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numerics.kernels.compiler import kernel
from numerics.validation import Array

ROWS, COLUMNS = 8, 256
"""A tile. Its entries and its columns' histories stay in the first-level cache."""

Bits = NDArray[np.uint8]


class Window(NamedTuple):
    """The last D iterations, oldest first. Live columns come in order of how many they need."""

    live: NDArray[np.uint32]
    first: NDArray[np.int64]
    """For each live column, the first of the D iterations that it needs."""
    starts: Array
    """For each live column, its node value before the oldest iteration."""
    fields: Array
    """Shape (D, live)."""
    residuals: Array
    """Shape (D, n)."""
    levels: Array


@kernel
def dense_pass(A: Array, y: Array, window: Window, begin: int, end: int, residual: Array) -> Array:
    """Fill in the residuals of row groups begin to end, and return their part of the field."""
    field, echo = np.zeros(A.shape[1]), np.zeros(len(window.live))
    entries, x = np.empty(COLUMNS), np.empty(COLUMNS)
    for a in range(ROWS * begin, min(ROWS * end, len(y))):
        row, rest = A[a], y[a]
        for left in range(0, len(window.live), COLUMNS):
            columns = window.live[left : left + COLUMNS]
            for k in range(len(columns)):
                entries[k] = row[columns[k]]
            rest -= _replay(entries[: len(columns)], window, a, left, x, echo)
        residual[a] = rest
        # Reading the next row in order brings it into cache before it is picked from at random.
        following, ahead = A[min(a + 1, len(y) - 1)], 0.0
        for i in range(len(row)):
            field[i] += rest * row[i]
            ahead += following[i]
        x[0] = ahead
    return _with_echo(field, window, echo)


@kernel
def signs_pass(
    bits: Bits, scale: float, y: Array, window: Window, begin: int, end: int, residual: Array
) -> Array:
    """Do the same for a matrix of ±scale. Bit k of bits[g, i] is set if A[8g + k, i] > 0."""
    field, echo = np.zeros(bits.shape[1]), np.zeros(len(window.live))
    packed, entries, x = np.empty(COLUMNS, np.int64), np.empty(COLUMNS), np.empty(COLUMNS)
    for group in range(begin, end):
        top, bottom, line = ROWS * group, min(ROWS * (group + 1), len(y)), bits[group]
        for a in range(top, bottom):
            residual[a] = y[a]
        for left in range(0, len(window.live), COLUMNS):
            columns = window.live[left : left + COLUMNS]
            for k in range(len(columns)):
                packed[k] = line[columns[k]]
            for a in range(top, bottom):
                mask = 1 << (a - top)
                for k in range(len(columns)):
                    entries[k] = scale if packed[k] & mask else -scale
                residual[a] -= _replay(entries[: len(columns)], window, a, left, x, echo)
        _add_rows(line, scale, residual[top:bottom], field)
    return _with_echo(field, window, echo)


@kernel
def _replay(entries: Array, window: Window, a: int, left: int, x: Array, echo: Array) -> float:
    """Σ A_ai x_{i→a} over these columns of row a. Adds A_ai² x_{i→a} to each column's `echo`."""
    starts, echo, load = window.starts[left:], echo[left:], 0.0
    first = window.first[left]
    for k in range(len(entries)):
        x[k] = starts[k] if first == 0 else 0.0
    for t in range(first, len(window.levels)):
        fields, rest, level = window.fields[t, left:], window.residuals[t, a], window.levels[t]
        for k in range(len(entries)):
            u = fields[k] - entries[k] * (rest + entries[k] * x[k])
            clipped = level if u > level else u
            x[k] = u - (-level if clipped < -level else clipped)
    for k in range(len(entries)):
        term = entries[k] * x[k]
        load += term
        echo[k] += entries[k] * term
    return load


@kernel
def _with_echo(field: Array, window: Window, echo: Array) -> Array:
    for k in range(len(echo)):
        field[window.live[k]] += echo[k]
    return field


@kernel
def _add_rows(line: Bits, scale: float, weights: Array, total: Array) -> None:
    """total += Σ_k weights[k]·(row k of the group), by looking up all 256 signed sums."""
    sums = np.zeros(256)
    for k in range(len(weights)):
        for pattern in range(256):
            sums[pattern] += scale * weights[k] if pattern >> k & 1 else -scale * weights[k]
    for i in range(len(line)):
        total[i] += sums[line[i]]


@kernel
def signs_transposed_times(bits: Bits, scale: float, z: Array, begin: int, end: int) -> Array:
    total = np.zeros(bits.shape[1])
    for group in range(begin, end):
        _add_rows(bits[group], scale, z[ROWS * group : ROWS * (group + 1)], total)
    return total


@kernel
def signs_times(bits: Bits, scale: float, x: Array, begin: int, end: int) -> Array:
    """Rows 8·begin to 8·end of Ax. Entries of x are first pooled by their column's byte."""
    product, support = np.zeros(ROWS * (end - begin)), np.flatnonzero(x).astype(np.uint32)
    values = x[support]
    for group in range(begin, end):
        pooled, line = np.zeros(256), bits[group]
        for k in range(len(support)):
            pooled[line[support[k]]] += values[k]
        for k in range(ROWS):
            total = 0.0
            for pattern in range(256):
                total += pooled[pattern] if pattern >> k & 1 else -pooled[pattern]
            product[ROWS * (group - begin) + k] = scale * total
    return product


@kernel
def pack(A: Array, scale: float, bits: Bits, begin: int, end: int) -> bool:
    """Set the bits of these row groups, unless an entry turns out not to be ±scale."""
    for a in range(ROWS * begin, min(ROWS * end, len(A))):
        row, line, bit, others = A[a], bits[a // ROWS], np.uint8(1 << a % ROWS), 0
        for i in range(len(row)):
            line[i] |= bit if row[i] > 0 else np.uint8(0)
            others += abs(row[i]) != scale
        if others:
            return False
    return True


@kernel
def largest_entry(entries: Array) -> float:
    """max|entries|, and NaN if there is one. Floats of one sign are ordered like their bits."""
    patterns, largest = entries.view(np.int64), np.zeros(1, np.int64)
    best = 0
    for k in range(len(patterns)):
        best = max(best, patterns[k] & 0x7FFFFFFFFFFFFFFF)
    largest[0] = best
    return largest.view(np.float64)[0]
