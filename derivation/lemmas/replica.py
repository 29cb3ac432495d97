"""The replica-symmetric free energy of basis pursuit, and where it is stationary.

It is that of Kabashima, Wadayama and Tanaka (arXiv:0907.0914), with the mean square
error E in place of their overlaps, and with their Q̂ = 1/ασ and χ̂ = 1/α². Nothing here is taken
from state evolution.
"""

from functools import cache

import sympy as sp
from sympy import Expr

from derivation.family import Threshold
from derivation.lemmas.evolution import epsilon, gaussian_mean
from derivation.symbols import alpha, delta, s

error, chi, sigma = sp.symbols("E chi sigma", positive=True)


def free_energy() -> Expr:
    """Return the free energy near perfect recovery, where σ is small beside each nonzero."""
    d = sp.Dummy(real=True)
    # One coordinate moves by σd from the signal, in a Gaussian field s. A nonzero keeps its sign.
    at_zero, at_nonzero = (d**2 / (2 * alpha) - s * d / alpha + cost for cost in (abs(d), d))
    least_at_zero = at_zero.subs(d, Threshold(s, alpha))
    least_at_nonzero = at_nonzero.subs(d, *sp.solve(at_nonzero.diff(d), d))
    sites = (1 - epsilon) * gaussian_mean(least_at_zero) + epsilon * gaussian_mean(least_at_nonzero)
    conjugates = chi / (2 * alpha**2) - error / (2 * alpha * sigma)
    return delta * error / (2 * chi) + conjugates + sigma * sites


@cache
def stationary_point() -> tuple[Expr, Expr]:
    """Return the ε and δ, in terms of α, at which the free energy is stationary."""
    f = free_energy()
    (inner,) = sp.solve([f.diff(error), f.diff(chi)], [error, chi], dict=True)
    equations = [sp.expand(f.diff(v).subs(inner)) for v in (sigma, alpha)]
    matrix, right = sp.linear_eq_to_matrix(equations, [epsilon, delta])
    sparsity, sampling = map(sp.factor, matrix.LUsolve(right))
    return sparsity, sampling
