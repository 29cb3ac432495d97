"""Calculations with probability, put into forms that the arithmetics can evaluate."""
