"""Finding the small edit that mends a statement."""
