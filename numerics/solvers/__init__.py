"""Solvers for users' own matrices: AMP where it works, and a safe method where it does not."""

from numerics.solvers.bayes import posterior_mean
from numerics.solvers.l1 import basis_pursuit, lasso
from numerics.solvers.solution import Solution

__all__ = ["Solution", "basis_pursuit", "lasso", "posterior_mean"]
