"""The judge: claims, the methods that check them, and the verdicts they earn.

The public names are those of `ampverify`.
"""

__all__: list[str] = []
