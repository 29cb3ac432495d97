"""Update rules, from the terms that the reader gives to a program that computes them."""


class NotRunnable(Exception):
    """The rules have a meaning, but they cannot be run. The message is a sentence."""


class UndefinedIterate(Exception):
    """The rules do not determine an iterate. The message is a sentence."""
