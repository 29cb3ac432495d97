"""Vectors, matrices and indexed families, as SymPy nodes.

`nodes` and `measures` keep a formula as it was written. `entries` writes any of its entries as a
term about numbers, which is what the arithmetics evaluate and `normal_form` works on.
"""
