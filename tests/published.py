"""Iterations on nodes as they are published, in NumPy. Each returns its estimates over time.

`onsager` multiplies the Onsager term.
"""

import numpy as np
from scipy.stats import norm


def amp(run, steps, onsager):
    """Donoho, Maleki and Montanari, Eqs. 14 to 16."""
    A, y = run["A"], run["y"]
    (n, N), rows = A.shape, []
    x, z, tau = np.zeros(N), y, 1.0
    for _ in range(steps):
        rows.append(x)
        field = A.T @ z + x
        x = np.sign(field) * np.maximum(abs(field) - tau, 0)
        slope = np.mean(x != 0) / (n / N)
        z, tau = y - A @ x + onsager * slope * z, tau * slope
    return rows


def tap(run, steps, onsager):
    """Bolthausen's iteration for the equations of Thouless, Anderson and Palmer."""
    J, beta, h, rows = run["J"], 0.9, 0.5, []
    J = J - np.diag(np.diag(J))
    m, before = np.ones(len(J)), 0
    for _ in range(steps):
        rows.append(m)
        m, before = np.tanh(h + beta * J @ m - onsager * beta**2 * (1 - np.mean(m**2)) * before), m
    return rows


def gamp(run, steps, onsager):
    """Rangan's GAMP with scalar variances, for a probit channel and a Gaussian prior."""
    F, y, rows = run["F"], run["y"], []
    (M, N), noise = F.shape, 0.25
    x, tau_p, s = np.zeros(N), 1.0, 0
    for _ in range(steps):
        rows.append(x)
        p = F @ x - onsager * tau_p * s
        c = y * p / np.sqrt(tau_p + noise)
        hazard = norm.pdf(c) / norm.cdf(c)
        s = y * hazard / np.sqrt(tau_p + noise)
        tau_r = 1 / (M / N * np.mean(hazard * (hazard + c)) / (tau_p + noise))
        r = onsager * x + tau_r * F.T @ s
        x, tau_p = r / (1 + tau_r), tau_r / (1 + tau_r)
    return rows


def rank_one(run, steps, onsager):
    """Bayes AMP for a spike of signs, as in Deshpande, Abbe and Montanari."""
    Y, strength, rows = run["Y"], 1.5, []
    x, before = np.tanh(run["s"] / 2 + run[r"\xi_i"] / np.sqrt(2)), 0
    for _ in range(steps):
        rows.append(x)
        reaction = strength**2 * np.mean(1 - x**2)
        x, before = np.tanh(strength * Y @ x - onsager * reaction * before), x
    return rows
