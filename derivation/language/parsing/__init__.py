"""This package turns text into syntax trees, by way of `lexing`, `groups`, `layout` and `parser`.

Nothing here asks what a name means: f(x) is two things side by side, and x^t has a superscript.
"""
