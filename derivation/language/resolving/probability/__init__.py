"""Expectations and probabilities, and the distributions that they are taken under."""
