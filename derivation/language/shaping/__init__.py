"""Giving each term a shape, and each product and power the meaning that goes with it."""
