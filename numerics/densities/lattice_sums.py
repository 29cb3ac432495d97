"""Where the spectrum of a factor's sum comes back, after it has died out.

Terms with atoms can put their sum on a lattice, as signs do under a matrix of signs. Its density is
then a comb under a bell. The first harmonics show the bell alone, however small they have become.
"""

import numpy as np

from numerics.densities.grid import Laws
from numerics.errors import OutOfReach
from numerics.validation import Array

AUDIBLE = 1e-8
# Frequencies are in units of 1/σ, where σ is the standard deviation of the sum.
FREQUENCIES = np.arange(0.0, 6400, 2)
OCTAVES = FREQUENCIES[-1] / 2.0 ** np.arange(10)
PEAK = 4
HIDDEN_BY_SMOOTHING = 50
TERMS_AT_ONCE = 64


def last_revival(row: Array, target: float, laws: Laws, noise: float) -> float:
    """Return the frequency past the last revival: 0 if there is none, and ∞ if they go on."""
    weights, means, variances = laws
    means, variances = means * row[:, None], variances * row[:, None] ** 2
    centred = means - (weights * means).sum(axis=1, keepdims=True)
    spreads = (weights * (centred**2 + variances)).sum(axis=1)
    if not spreads.any():
        return 0.0
    width = np.sqrt(spreads.sum() + noise)
    # With all parts in phase the spectrum only falls, so that bounds the search.
    bound = _audible(OCTAVES / width, weights, 0 * centred, variances, noise).max(initial=0) * 2
    first, omega = np.argsort(-spreads), FREQUENCIES[bound * width > FREQUENCIES] / width
    heard = _audible(omega, weights[first], centred[first], variances[first], noise) * width
    silences = np.diff(heard)
    if not len(revived := heard[1:][silences > 1.5 * FREQUENCIES[1]]):
        return 0.0
    if heard[-1] < FREQUENCIES[-1] / 2:
        return float((heard[-1] + PEAK) / width)
    is_a_comb = noise == 0 and not variances.any()
    if is_a_comb and (revived[0] + 2 * PEAK) / width > _lattice_frequency(means, target):
        return 0.0  # it is read at its teeth alone, and there the bell is exact
    if silences.max() < HIDDEN_BY_SMOOTHING:
        return np.inf
    raise OutOfReach(
        "under this prior the sum in a row of A keeps to separate values, which sum_product "
        "cannot resolve with so little noise; lower beta or add noise"
    )


def _lattice_frequency(atoms: Array, target: float) -> float:
    """Return the frequency of a lattice that holds all atoms and the target, or ∞ if none does."""
    steps = np.abs(atoms - atoms[:, :1])
    shortest = steps[steps > 0].min()
    turns = np.append(steps, target - atoms[:, 0].sum()) / shortest
    return 2 * np.pi / shortest if np.abs(turns - np.rint(turns)).max() < 1e-9 else np.inf


def _audible(omega: Array, weights: Array, means: Array, variances: Array, noise: float) -> Array:
    """Return the frequencies at which the spectrum is audible, with any one term left out."""
    product, least = np.exp(-noise * omega**2 / 2), np.ones(len(omega))
    for start in range(0, len(weights), TERMS_AT_ONCE):
        if not len(omega):
            break
        w, m, v = (a[start : start + TERMS_AT_ONCE, :, None] for a in (weights, means, variances))
        parts = w * np.exp(-v * omega**2 / 2) * (np.exp(1j * omega * m) if m.any() else 1)
        sizes = np.abs(parts.sum(axis=1)) + 1e-100
        product, least = product * sizes.prod(axis=0), np.minimum(least, sizes.min(axis=0))
        kept = product > AUDIBLE * least
        omega, product, least = omega[kept], product[kept], least[kept]
    return omega
