"""Basis pursuit as a linear program: the answer that message passing is compared with."""

import numpy as np
from scipy.optimize import linprog

from numerics.validation import Array

FEASIBILITY = 1e-9


def least_l1_norm(A: Array, y: Array) -> Array:
    """Return the minimiser of |s|₁ subject to As = y, by HiGHS on s = s⁺ − s⁻."""
    tolerances = dict.fromkeys(
        ("primal_feasibility_tolerance", "dual_feasibility_tolerance"), FEASIBILITY
    )
    result = linprog(np.ones(2 * A.shape[1]), A_eq=np.hstack([A, -A]), b_eq=y, options=tolerances)
    if not result.success:
        raise ValueError(f"the linear program failed: {result.message}")
    positive, negative = np.split(result.x, 2)
    return positive - negative
