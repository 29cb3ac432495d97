"""The numerical route: quadrature, enclosures, stable moments and message passing.

Nothing here imports SymPy. The public names are those of `ampverify`.
"""

__all__: list[str] = []
