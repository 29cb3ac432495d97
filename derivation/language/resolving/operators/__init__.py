"""Operators that bind a variable: integrals, derivatives, limits, sums, minima and maxima."""
