"""Statements about arrays, tried at particular sizes and values.

An instance starts from raw arrays, which may be anything. `constraints` transforms them to meet the
assumptions. `screening` and `estimating` evaluate instances in floats, and `exact` in balls.
"""
