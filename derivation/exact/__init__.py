"""Exact reasoning, region by region. Every step either is valid or raises `Undecided`."""


class Undecided(Exception):
    """The exact route cannot go on. This says nothing about truth."""


class Undefined(Undecided):
    """The expression has no real value anywhere in the region."""


class Divergent(Undefined):
    """A sum or an integral tends neither to a number nor to ±∞."""
