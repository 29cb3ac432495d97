"""Terms that are left to dots, as in 1 + 2 + ⋯ + n, become sums, products and extrema."""
