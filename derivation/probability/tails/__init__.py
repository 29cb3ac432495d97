"""Tail probabilities and moment generating functions under named laws, as formulas in numbers."""
