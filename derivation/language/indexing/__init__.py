"""Closing the open ranges of sums, and turning subscripted names into entries of arrays."""
