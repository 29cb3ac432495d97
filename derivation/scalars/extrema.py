"""Minima and maxima over one variable, as SymPy nodes."""

from sympy import Expr


class Extremum(Expr):
    """Extremum(f, domain): the least or greatest value of a Lambda f, or where it is taken.

    The domain is a Lambda too, which gives a positive value on it and zero elsewhere.
    """

    is_commutative = True
    label: str
    sense: int
    """1 for a minimum and −1 for a maximum."""


class Minimum(Extremum):
    label, sense = "min", 1


class Infimum(Extremum):
    label, sense = "inf", 1


class ArgMin(Extremum):
    label, sense = "argmin", 1


class Maximum(Extremum):
    label, sense = "max", -1


class Supremum(Extremum):
    label, sense = "sup", -1


class ArgMax(Extremum):
    label, sense = "argmax", -1


EXTREMA = {kind.label: kind for kind in (Minimum, Infimum, ArgMin, Maximum, Supremum, ArgMax)}
