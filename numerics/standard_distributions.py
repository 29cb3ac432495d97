"""The laws of which all others here are shifted and scaled copies."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from numerics.validation import Array

Rule = tuple[Array, Array]
"""Nodes and weights."""


class StandardLaw(NamedTuple):
    moment: Callable[[int], Fraction | int]
    draw: Callable[[np.random.Generator, tuple[int, ...]], Array]
    rule: Callable[[int], Rule]
    """With about this many nodes."""
    density: Callable[[Array], Array] | None = None
    edges: tuple[float, ...] = ()
    """Of panels on which the density is smooth. It underflows past the outermost."""


@cache
def _normal_rule(count: int) -> Rule:
    """With enough nodes, equal steps beat Gauss's rule on kinks and on nearby poles."""
    if count < 40:
        nodes, weights = scipy.special.roots_hermitenorm(count)
    else:
        nodes = (
            np.linspace(-1, 1, count) * min(12 + count / 250, math.sqrt(1.5 * count)) + 0.31 / count
        )
        weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


@cache
def interval_rule(count: int) -> Rule:
    """Return a rule on (0, 1). Its nodes crowd at the ends, which may be singular."""
    if count < 40:
        nodes, weights = scipy.special.roots_legendre(count)
        return (nodes + 1) / 2, weights / 2
    t, step = np.linspace(-3.1, 3.1, count, retstep=True)
    nodes = scipy.special.expit(u := np.pi * np.sinh(t))
    return nodes, step * np.pi * np.cosh(t) * nodes * scipy.special.expit(-u)


@cache
def half_line_rule(count: int, reach: float = 4.5) -> Rule:
    """Return a rule on (0, ∞), out to about exp(reach)."""
    t, step = np.linspace(-3.8, reach, count, retstep=True)
    nodes = np.exp(t - np.exp(-t))
    return nodes, step * nodes * (1 + np.exp(-t))


@cache
def line_rule(count: int) -> Rule:
    """Return a rule on the whole line. The more nodes it has, the farther they reach."""
    t, step = np.linspace(-1, 1, count, retstep=True)
    stretch = (0.85 if count > 500 else 0.55) * math.log(count)
    t = stretch * (t + 0.17 * step)
    return 2 * np.sinh(t), 2 * stretch * step * np.cosh(t)


def _exponential_rule(count: int) -> Rule:
    if count < 40:
        return scipy.special.roots_laguerre(count)
    nodes, weights = half_line_rule(count, 5.5)
    return nodes, weights * np.exp(-nodes)


def _laplace_rule(count: int) -> Rule:
    nodes, weights = _exponential_rule(count // 2)
    return np.concatenate([-nodes, nodes]), np.concatenate([weights, weights]) / 2


DECAY = (0, 2, 6, 14, 30, 70, 200, 700)
STANDARD_LAWS = {
    "point": StandardLaw(
        lambda k: int(not k), lambda _, shape: np.zeros(shape), lambda _: (np.zeros(1), np.ones(1))
    ),
    "normal": StandardLaw(
        lambda k: 0 if k % 2 else math.prod(range(1, k, 2)),
        lambda rng, shape: rng.standard_normal(shape),
        _normal_rule,
        lambda z: np.exp(-z * z / 2) / math.sqrt(2 * math.pi),
        (-38, -14, -7, -4, -2, 0, 2, 4, 7, 14, 38),
    ),
    "uniform": StandardLaw(
        lambda k: Fraction(1, k + 1),
        lambda rng, shape: rng.random(shape),
        interval_rule,
        np.ones_like,
        (0, 0.5, 1),
    ),
    "exponential": StandardLaw(
        math.factorial,
        lambda rng, shape: rng.standard_exponential(shape),
        _exponential_rule,
        lambda z: np.exp(-z),
        DECAY,
    ),
    "laplace": StandardLaw(
        lambda k: 0 if k % 2 else math.factorial(k),
        lambda rng, shape: rng.laplace(size=shape),
        _laplace_rule,
        lambda z: np.exp(-np.abs(z)) / 2,
        (*(-edge for edge in DECAY[:0:-1]), *DECAY),
    ),
}
