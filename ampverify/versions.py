"""The version of the program, and that of the files it saves."""

__version__ = "0.1.0"
SCHEMA = 1
