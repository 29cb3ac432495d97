"""The scalar symbols of the paper."""

from sympy import symbols

s, x = symbols("s x", real=True)
b, beta, delta, n, N = symbols("b beta delta n N", positive=True)
tau_hat, lam, alpha = symbols("tauhat lambda alpha", positive=True)
