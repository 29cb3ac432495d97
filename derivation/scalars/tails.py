"""The functions in which the tails of sums and maxima are written. The exact route knows none."""

import sympy as sp


class TailFunction(sp.Function):
    is_real = True


class LowerGamma(TailFunction):
    """P(a, x), the regularised lower incomplete gamma function. It is 0 for x ≤ 0 < a, and 1 for
    a ≤ 0."""


class UpperGamma(TailFunction):
    """Q(a, x) = 1 − P(a, x), without the cancellation."""


class IncompleteBeta(TailFunction):
    """I_x(a, b) for 0 ≤ x ≤ 1, with the arguments a, b, x. It is 1 for a ≤ 0, and else 0 for
    b ≤ 0."""


class UniformSum(TailFunction):
    """The Irwin–Hall probability that n variables, uniform on [0, 1], add up to less than x."""


class NextInteger(TailFunction):
    """⌈x⌉, where the search need not hit its jumps exactly."""
