"""The exact route: the mathematics of the paper, as SymPy objects.

Nothing here imports `numerics`. The public names are those of `ampverify`.
"""

__all__: list[str] = []
