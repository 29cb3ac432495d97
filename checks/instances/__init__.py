"""Statements about arrays, tried at particular sizes and values.

An instance starts from raw arrays, which may be anything. `constraints` bends them until they meet
the assumptions, `screening` and `estimating` look at them in floats, and `exact` does so in balls.
"""
