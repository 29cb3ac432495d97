"""Messages as real densities: the machinery under `sum_product`."""

NEGLIGIBLE = 32.0
"""A density this many e-folds below its peak (1e-14) is taken as zero."""
