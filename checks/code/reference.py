"""The scalar posterior's mean and variance in high precision."""

from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from flint import ctx
from mpmath import mp

from checks.evaluation.enclosure import compiled, enclose
from derivation.family import Mean, Variance
from derivation.symbols import b, beta, s, x
from numerics.precise import balls
from numerics.precise.quadrature import Real, integrate
from numerics.priors import L1, Prior
from numerics.priors.base import Mixture

DIGITS = 18


def precise_moments(prior: Prior, *point: float) -> tuple[float, float]:
    """Return F and G at (x, b, β), by Bayes's rule, by a closed form or by quadrature."""
    if mixture := prior.mixture():
        return _of_mixture(mixture, *point)
    penalty: Any = getattr(prior, "penalty", None)
    if penalty is not None and not penalty.is_quadratic:
        return _by_quadrature(prior, *point)
    J = (
        sp.Lambda(s, sp.Rational(float(prior.weight)) * abs(s))
        if isinstance(prior, L1)
        else penalty.J
    )
    at = dict(zip((x, b, beta), map(sp.Rational, point), strict=True))
    F, G = (float(enclose(kind(x, b, beta, J), at, 2048)) for kind in (Mean, Variance))
    return F, G


def _of_mixture(
    mixture: Mixture, field: float, level: float, sharpness: float
) -> tuple[float, float]:
    with mp.workdps(60):
        noise, parts = mp.mpf(level) / sharpness, []
        for w, m, v in (map(mp.mpf, part) for part in zip(*map(np.ravel, mixture), strict=True)):
            share = v / (v + noise)
            parts.append(
                (w * mp.npdf(field, m, mp.sqrt(v + noise)), m + share * (field - m), share * noise)
            )
        mass = mp.fsum(p for p, _, _ in parts)
        between = mp.fsum(p * q * (m - k) ** 2 for p, m, _ in parts for q, k, _ in parts) / (
            2 * mass**2
        )
        mean, within = (mp.fsum(part[0] * part[k] for part in parts) / mass for k in (1, 2))
        return float(mean), float(within + between)


def _by_quadrature(prior: Any, field: float, level: float, sharpness: float) -> tuple[float, float]:
    J, mode = (
        compiled(prior.penalty.formula),
        mp.mpf(float(prior.threshold(np.array(field), level)[0])),
    )
    ends = [mp.mpf(float(end)) for end in (prior.penalty.lower, prior.penalty.upper)]

    def energy(at: Real) -> Real:
        return sharpness * (
            balls.to_mpmath(J({s: balls.from_mpmath(at)})) + (at - field) ** 2 / (2 * level)
        )

    with ctx.workprec(500), mp.workprec(500):
        # The penalty may be undefined on the very edge of its domain.
        least = energy(mode + mp.ldexp(1, -300) * ((mode == ends[0]) - (mode == ends[1])))
        density = cache(lambda at: mp.exp(least - energy(at)))

        def moment(k: int) -> Real:
            places = [*ends, mode, *prior.kinks]
            return integrate(lambda at: (at - mode) ** k * density(at), places, DIGITS).value

        mass, first, second = map(moment, range(3))
        return float(mode + first / mass), float(second / mass - (first / mass) ** 2)
