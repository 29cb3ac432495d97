"""This stage gives open sums their ranges, and turns subscripted names into entries of arrays."""
