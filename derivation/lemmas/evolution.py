"""State evolution for soft thresholding, near perfect recovery.

The noise σ is then small beside every nonzero, so only two numbers matter: the share ε of
nonzeros, and the ratio α of the threshold to σ.
"""

from functools import cache

import sympy as sp
from sympy import Expr, oo

from derivation.exact.reduction import reduced
from derivation.exact.regions import Region
from derivation.family import Slope, Threshold
from derivation.scalars.special import Defined, NormalDensity
from derivation.symbols import alpha, s

epsilon = sp.Symbol("epsilon", positive=True)


@cache
def gaussian_mean(function: Expr) -> Expr:
    mean = sp.Integral(function * NormalDensity(s), (s, -oo, oo))
    return sp.factor_terms(sp.expand(reduced(mean, Region.of([alpha]))))


class OfAlpha(Defined):
    def general_form(self) -> Expr:
        raise NotImplementedError

    def unfold(self) -> Expr:
        return self.general_form().xreplace(dict(zip((alpha, epsilon), self.args, strict=False)))


class Risk(OfAlpha):
    """M(α, ε): the mean square error over σ². A nonzero is only shifted, by α."""

    label = "M"

    def general_form(self) -> Expr:
        nonzero, zero = gaussian_mean((s - alpha) ** 2), gaussian_mean(Threshold(s, alpha) ** 2)
        return epsilon * nonzero + (1 - epsilon) * zero


class ActiveFraction(OfAlpha):
    """P(α, ε) = ⟨η′⟩: the share of coordinates that pass the threshold."""

    label = "P"

    def general_form(self) -> Expr:
        return epsilon + (1 - epsilon) * gaussian_mean(Slope(s, alpha))


class CriticalSparsity(OfAlpha):
    """ε_c(α): the share of nonzeros for which α is the best threshold."""

    label = "ε_c"

    def general_form(self) -> Expr:
        derivative = Risk(alpha, epsilon).unfold().diff(alpha)
        return sp.factor(-derivative.subs(epsilon, 0) / derivative.diff(epsilon))


class CriticalSampling(OfAlpha):
    """δ_c(α): there σ² is multiplied by M/δ = 1 at each iteration. This is the phase transition."""

    label = "δ_c"

    def general_form(self) -> Expr:
        return sp.factor(Risk(alpha, CriticalSparsity(alpha).unfold()).unfold())


def next_ratio(ratio: Expr, sparsity: Expr, sampling: Expr, step: Expr) -> Expr:
    """α after one iteration of τ̂ ← τ̂·(1 − step + step·⟨η′⟩/δ). The paper has step 1."""
    threshold_gain = 1 - step + step * ActiveFraction(ratio, sparsity) / sampling
    return ratio * threshold_gain / sp.sqrt(Risk(ratio, sparsity) / sampling)
