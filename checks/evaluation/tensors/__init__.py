"""Terms with arrays in plain float64, with an axis for each bound variable."""
