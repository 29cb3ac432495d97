"""Behaviour as a variable v → ∞, from expansions that carry their own remainder.

`sympy.limit` returns x + 1 for the limit of F_β(x; 1), where the truth is max(x − 1, 0). Here the
region gives every sign that is needed, and nothing is reported that the remainder could affect.
"""
