"""The work on the edges of `numerics.densities.polynomials`, for a span of the variables.

A polynomial is an array whose row k − 1 has the coefficient of the k-th power. Its constant term
does not matter. Columns are factors, and are taken a block at a time, which stays in the cache.
Rows are indexed and never sliced, since Numba would count the references to each slice.
"""

from functools import partial

import numpy as np

from numerics.kernels.compiler import kernel
from numerics.validation import Array

BLOCK = 128
Scratch = tuple[Array, Array, Array, Array]
"""A block's polynomial, the bound on its error, and two power series."""


@kernel
def recentre(messages: Array, shifts: Array, stretches: Array) -> None:
    """Replace each polynomial P(x) by P(shift + stretch·x), by Horner's scheme."""
    degree, n = messages.shape[1:]
    for i in range(len(messages)):
        own, shift = messages[i], shifts[i]
        for start in range(0, n, 2 * BLOCK):
            columns = range(np.uint64(start), np.uint64(min(start + 2 * BLOCK, n)))
            for lowest in range(-1, degree - 1):
                for k in range(degree - 2, max(lowest, 0) - 1, -1):
                    for a in columns:
                        own[k, a] += shift * own[k + 1, a]
            for k in range(degree):
                power = stretches[i] ** (k + 1)
                for a in columns:
                    own[k, a] *= power


@kernel
def sum_cumulants(
    messages: Array, A: Array, beliefs: Array, units: Array, theta: Array, sums: Array
) -> None:
    """Add the cumulant polynomials of the tilted terms A_ai·(s − centre) to `sums[0]`.

    `sums[1]` gets a polynomial that bounds their error. `A` has a row for each variable.
    """
    scratch, scale, moments = _workspace(messages.shape[1])
    polynomial, errors, _, _ = scratch
    for i in range(len(messages)):
        _spread(beliefs[i], moments)
        for start in range(0, len(theta), BLOCK):
            width = _load(messages[i], A[i], units[i], theta, start, polynomial, scale)
            _cavity(moments, scale, scratch)
            for k in range(sums.shape[1]):
                for a in range(width):
                    sums[0, k, np.uint64(start + a)] += polynomial[k, a]
                    sums[1, k, np.uint64(start + a)] += errors[k, a]


@kernel
def send(
    messages: Array,
    A: Array,
    beliefs: Array,
    units: Array,
    theta: Array,
    factors: Array,
    sums: Array,
) -> None:
    """Overwrite each message with the next. `sums[i]` gets their sum, and a bound on its error.

    `factors[b]` has the moments of the b-th block of factors.
    """
    scratch, scale, moments = _workspace(messages.shape[1])
    for i in range(len(messages)):
        _spread(beliefs[i], moments)
        for start in range(0, len(theta), BLOCK):
            _load(messages[i], A[i], units[i], theta, start, scratch[0], scale)
            _cavity(moments, scale, scratch)
            _cavity(factors[start // BLOCK], scale, scratch)
            _store(scratch, scale, theta, start, messages[i], sums[i])


@kernel
def multiply_spectra(
    messages: Array,
    A: Array,
    beliefs: Array,
    units: Array,
    theta: Array,
    widths: Array,
    taylor: Array,
    spectra: Array,
    bounds: Array,
) -> None:
    """Multiply each block of `spectra` by those of its terms, and add their errors to `bounds`.

    A term is measured in its factor's width. `taylor` turns a power series into a spectrum, in
    which real and imaginary parts take turns.
    """
    scratch, scale, moments = _workspace(messages.shape[1])
    for i in range(len(messages)):
        _spread(beliefs[i], moments)
        for block, start in enumerate(range(0, len(theta), BLOCK)):
            _load(messages[i], A[i], units[i], theta, start, scratch[0], scale)
            own = _spectrum(moments, scale / widths[block, 0], scratch, taylor)
            _multiply(spectra[block], own)
            bounds[block] += scratch[1]


@kernel
def send_by_spectra(
    messages: Array,
    A: Array,
    beliefs: Array,
    units: Array,
    theta: Array,
    widths: Array,
    taylor: Array,
    spectra: Array,
    sums: Array,
) -> None:
    """Do as `send` does, but divide each factor's spectrum by that of the term left out."""
    scratch, scale, moments = _workspace(messages.shape[1])
    polynomial, errors, _, _ = scratch
    inverse = taylor.T.copy()
    inverse[:, 1::2] *= -1  # with it, a real product takes the real part
    for i in range(len(messages)):
        _spread(beliefs[i], moments)
        for block, start in enumerate(range(0, len(theta), BLOCK)):
            _load(messages[i], A[i], units[i], theta, start, polynomial, scale)
            relative = scale / widths[block, 0]
            others = _spectrum(moments, relative, scratch, taylor)
            _invert(others)
            _multiply(others, spectra[block])
            series = inverse @ others
            weight = 1 / series[0]
            for k in range(1, len(series)):
                for a in range(BLOCK):
                    weight[a] *= relative[a] * (1 / k)
                    series[k, a] *= weight[a]
            _logarithm(series, polynomial)
            errors[:] = 0.0
            _add_last_terms(polynomial, errors)
            _store(scratch, scale, theta, start, messages[i], sums[i])


def in_blocks(values: Array) -> Array:
    """Cut the columns into blocks. The last is filled up with copies, whose results are unused."""
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % BLOCK)), mode="edge")
    return np.ascontiguousarray(padded.reshape(len(padded), -1, BLOCK).swapaxes(0, 1))


def from_blocks(blocks: Array, columns: int) -> Array:
    return np.hstack(list(blocks))[:, :columns]


@kernel
def _workspace(degree: int) -> tuple[Scratch, Array, Array]:
    polynomials, series = np.zeros((2, degree, BLOCK)), np.zeros((2, degree + 1, BLOCK))
    scratch = polynomials[0], polynomials[1], series[0], series[1]
    return scratch, np.zeros(BLOCK), np.zeros((2 * degree + 1, BLOCK))


@kernel
def _spread(values: Array, rows: Array) -> None:
    for k in range(len(values)):
        for a in range(BLOCK):
            rows[k, a] = values[k]


@kernel
def _load(
    messages: Array, A: Array, unit: float, theta: Array, start: int, block: Array, scale: Array
) -> int:
    """Copy a block of messages less their tilt, which is what a cavity lacks. Return its width."""
    width = min(BLOCK, len(theta) - start)
    for k in range(len(messages)):
        for a in range(width):
            block[k, a] = messages[k, np.uint64(start + a)]
        for a in range(width, BLOCK):
            block[k, a] = 0.0
    for a in range(width):
        scale[a] = unit * A[np.uint64(start + a)]
        block[0, a] -= scale[a] * theta[np.uint64(start + a)]
    return width


@kernel
def _store(
    scratch: Scratch, scale: Array, theta: Array, start: int, messages: Array, sums: Array
) -> None:
    """Undo the tilt of a block of new messages, keep them, and add them and their errors up."""
    polynomial, errors, _, _ = scratch
    width = min(BLOCK, len(theta) - start)
    for a in range(width):
        polynomial[0, a] += theta[np.uint64(start + a)] * scale[a]
    for k in range(len(messages)):
        total = error = 0.0
        for a in range(width):
            messages[k, np.uint64(start + a)] = polynomial[k, a]
            total, error = total + polynomial[k, a], error + errors[k, a]
        sums[0, k] += total
        sums[1, k] += error


@kernel
def _cavity(moments: Array, scale: Array, scratch: Scratch) -> None:
    """Turn the polynomial P into log E exp(scale·λx − P(x)), as a polynomial in λ."""
    polynomial, errors, _, means = scratch
    _generating_series(moments, scale, scratch)
    _logarithm(means, polynomial)
    _add_last_terms(polynomial, errors)


@kernel
def _spectrum(moments: Array, scale: Array, scratch: Scratch, taylor: Array) -> Array:
    """Return E exp(scale·iωx − P(x)), normalised, at each frequency."""
    _, errors, _, means = scratch
    _generating_series(moments, scale, scratch)
    _add_last_terms(means[1:], errors)
    return taylor @ means


@kernel
def _generating_series(moments: Array, scale: Array, scratch: Scratch) -> None:
    """Fill in the series of E exp(scale·λx − P(x))/E exp(−P(x)). E has the given moments.

    The errors are what the last two terms of exp(−P) weigh.
    """
    polynomial, errors, series, means = scratch
    degree = len(polynomial)
    _exponential(polynomial, series)
    for k in range(degree + 1):
        _convolve(means, k, series, moments, k, 1, degree + 1)
    for a in range(BLOCK):
        means[0, a] = 1 / means[0, a]
    for k in range(1, degree + 1):
        for a in range(BLOCK):
            means[0, a] *= scale[a] * (1 / k)  # it is now scale^k/k!, over the normalisation
            means[k, a] *= means[0, a]
            errors[k - 1, a] = 0.0
        for last in range(degree - 1, degree + 1 if k < 3 else 0):  # higher k weigh far less
            for a in range(BLOCK):
                errors[k - 1, a] += abs(series[last, a] * moments[last + k, a] * means[0, a])
    for a in range(BLOCK):
        means[0, a] = 1.0


@kernel
def _add_last_terms(polynomial: Array, errors: Array) -> None:
    for k in range(len(errors) - 2, len(errors)):
        for a in range(BLOCK):
            errors[k, a] += abs(polynomial[k, a])


@kernel
def _multiply(spectra: Array, by: Array) -> None:
    for m in range(0, len(spectra), 2):
        for a in range(BLOCK):
            p, q, r, s = spectra[m, a], spectra[m + 1, a], by[m, a], by[m + 1, a]
            spectra[m, a], spectra[m + 1, a] = p * r - q * s, p * s + q * r


@kernel
def _invert(spectra: Array) -> None:
    for m in range(0, len(spectra), 2):
        for a in range(BLOCK):
            weight = 1 / (spectra[m, a] ** 2 + spectra[m + 1, a] ** 2)
            spectra[m, a] *= weight
            spectra[m + 1, a] *= -weight


@kernel
def _exponential(polynomial: Array, series: Array) -> None:
    """Fill in the series f of exp(−P), from f′ = −P′f. P is overwritten."""
    for a in range(BLOCK):
        series[0, a] = 1.0
    for k in range(1, len(series)):
        for a in range(BLOCK):
            polynomial[k - 1, a] *= -k
        _convolve(series, k, polynomial, series, k - 1, -1, k)
        for a in range(BLOCK):
            series[k, a] *= 1 / k


@kernel
def _logarithm(series: Array, polynomial: Array) -> None:
    """Fill in the polynomial log f, for a series f that starts with 1, from f′ = f·(log f)′."""
    for k in range(1, len(series)):
        _convolve(polynomial, k - 1, polynomial, series, k - 1, -1, k - 1)
        for a in range(BLOCK):
            polynomial[k - 1, a] = k * series[k, a] - polynomial[k - 1, a]
    for k in range(1, len(series)):
        for a in range(BLOCK):
            polynomial[k - 1, a] *= 1 / k


@partial(kernel, inline="always")
def _convolve(out: Array, row: int, x: Array, y: Array, first: int, step: int, count: int) -> None:
    """Set a row to Σ_{j < count} x[j]·y[first + step·j]. Three terms at a time save stores."""
    for a in range(BLOCK):
        out[row, a] = 0.0
    for j in range(0, count - 2, 3):
        m = first + step * j
        for a in range(BLOCK):
            out[row, a] += (
                x[j, a] * y[m, a] + x[j + 1, a] * y[m + step, a] + x[j + 2, a] * y[m + 2 * step, a]
            )
    for j in range(count - count % 3, count):
        for a in range(BLOCK):
            out[row, a] += x[j, a] * y[first + step * j, a]
