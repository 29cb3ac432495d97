"""The version of the program, and that of the files it saves."""

__version__ = "0.2.0"
SCHEMA = 1
SWEEP = "0.1.0"
"""The version in which the cells of a sweep last changed. Later ones resume its sweeps."""
