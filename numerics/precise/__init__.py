"""High precision: mpmath quadrature, python-flint enclosures, and exact laws of sums."""
