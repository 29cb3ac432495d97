"""Derivatives, integrals and expectations, each as a weighted sum along a new axis.

None knows its own error. That shows when the whole is done again at another `Resolution`.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy import Dummy

from checks.evaluation.standard_integrals import StandardRange, standardise
from checks.evaluation.tensors.axes import (
    DEPTH,
    Environment,
    TooLarge,
    along_axis,
    on_new_axis,
    require_room,
    within,
)
from checks.evaluation.walk import Compiler, Program
from derivation.scalars.functions import is_bounded
from derivation.scalars.laws import BY_STANDARD
from derivation.terms.binders import DerivativeAt
from derivation.terms.measures import Counting, Integrated, Lebesgue, Standardised, peeled
from numerics.standard_distributions import STANDARD_LAWS, half_line_rule, interval_rule, line_rule
from numerics.validation import Array

RESOLUTION = Dummy("resolution")
NODES = {1: 1500, 2: 240, 3: 44}
"""For each axis of a grid, by the grid's dimension."""
MOST_NODES, DRAWS, LEAST_DRAWS, DRAWN_ENTRIES = 2**18, 2**14, 100, 2**20
LARGEST_SHARE, LARGEST_NODE, LARGEST_TAIL = 0.05, 0.3, 1e-6
"""Of the whole: for one draw, for one node, and for the outermost nodes."""
RULES = {
    StandardRange.UNIT_INTERVAL: interval_rule,
    StandardRange.HALF_LINE: half_line_rule,
    StandardRange.LINE: line_rule,
}
STEP = 2e-3
STENCIL = np.array([-2.0, -1.0, 1.0, 2.0]), np.array([1, -8, 8, -1]) / 12


@dataclass
class Resolution:
    rng: np.random.Generator
    share: float = 1
    """Of the usual number of nodes."""
    dimension: int = 1
    """Of the deepest nest of plain integrals."""
    most_draws: int = DRAWS
    draws: int = 0
    """It is set once an expectation has needed Monte Carlo."""

    def nodes(self, dimension: int) -> int:
        return int(self.share * NODES[max(dimension, self.dimension)])


def _weighted(values: Any, weights: Array, inner: Environment) -> Any:
    require_room(values, weights)
    # Far out, a factor may overflow where its weight has long vanished.
    terms = np.where(weights == 0, 0.0, values * weights)
    return along_axis(terms, len(weights), inner)


def derivative_at(node: DerivativeAt, compiled: Compiler[Any], at: Environment) -> Any:
    f, point = compiled(node.body), compiled(node.point)(at)
    step, (offsets, weights) = STEP / at[RESOLUTION].share, STENCIL
    inner = within(at, {node.variable: point + on_new_axis(step * offsets, at)})
    return _weighted(f(inner), on_new_axis(weights / step, at), inner).sum(axis=0)


def integral(node: sp.Integral, compiled: Compiler[Any], at: Environment) -> Any:
    standard = standardise(node, compiled)
    if at[RESOLUTION].dimension not in NODES:
        raise TooLarge
    rule = RULES[standard.range](at[RESOLUTION].nodes(1))
    nodes, weights = (on_new_axis(part, at) for part in rule)
    inner = within(at, {standard.variable: standard.origin(at) + standard.scale(at) * nodes})
    values = _without_overflow(along_axis(standard.integrand(inner), len(nodes), inner))
    sizes = np.abs(terms := _weighted(values, weights, inner))
    # A tail that still counts at the last node has been cut off, or diverges. And
    # if no node counts, or only one, a narrow peak has been missed.
    is_cut = sizes[[0, -1]].max(axis=0) >= 1e-7 * sizes.sum(axis=0)
    is_missed = sizes.max(axis=0) > LARGEST_NODE * sizes.sum(axis=0)
    return np.where(is_cut | is_missed, np.nan, terms.sum(axis=0) * standard.factor(at))


def _without_overflow(values: Array) -> Array:
    """Where an integrand has died out, a factor of it may overflow, as in 0·log 0."""
    is_lost = ~np.isfinite(values)
    sizes = np.where(is_lost, 0.0, np.abs(values))
    beside = np.maximum(sizes[1:] * is_lost[:-1], sizes[:-1] * is_lost[1:]).max(axis=0)
    return np.where(is_lost & (beside < 1e-30 * sizes.max(axis=0)), 0.0, values)


def integrated(node: Integrated, compiled: Compiler[Any], at: Environment) -> Any:
    """Integrate on one grid for all the variables if that is small, and else by Monte Carlo."""
    layers, body = peeled(node)
    f = compiled(body)
    variables, inner = ([_Variable(layer, compiled, at) for layer in layers], dict(within(at, {})))
    dimension = sum(v.size for v in variables if v.is_continuous)
    if any(v.has_heavy_tails for v in variables) and not is_bounded(body):
        return np.nan  # no sample shows whether the mean exists
    is_small = sum(v.size for v in variables) < math.log2(2 * MOST_NODES)
    if dimension <= max(NODES) and is_small and all(v.has_rule for v in variables):
        rules = [v.rule(at[RESOLUTION].nodes(dimension or 1)) for v in variables]
        lengths = [
            len(r.nodes) for v, r in zip(variables, rules, strict=True) for _ in range(v.size)
        ]
        if math.prod(lengths) <= MOST_NODES:
            return _on_grid(f, variables, rules, lengths, inner)
    # A sum over spins cannot be drawn, so it is taken in full for each draw of the couplings.
    if cut := next((k for k, v in enumerate(variables) if isinstance(v.law, Counting)), 0):
        variables, f = variables[:cut], compiled(layers[cut])
    return _by_draws(f, variables, inner)


def _by_draws(f: Program[Any], variables: list["_Variable"], inner: dict[Any, Any]) -> Any:
    resolution = inner[RESOLUTION]
    count = min(resolution.most_draws, DRAWN_ENTRIES // sum(v.size for v in variables))
    if count < LEAST_DRAWS:
        raise TooLarge
    resolution.draws = count
    for v in variables:
        inner[v.name] = v.drawn(count, inner)
    values = along_axis(f(inner), count, inner)
    # If a few draws make the mean, or none does, its standard error says nothing.
    is_sparse = np.abs(values).max(axis=0) > LARGEST_SHARE * np.abs(values).sum(axis=0)
    return np.where(is_sparse | ~values.any(), np.nan, values.mean(axis=0))


class _Rule(NamedTuple):
    """A quadrature rule for one entry of a random array."""

    components: Any
    nodes: Array
    weights: Array
    is_outermost: Array


def _on_grid(
    f: Program[Any],
    variables: list["_Variable"],
    rules: list[_Rule],
    lengths: list[int],
    inner: dict[Any, Any],
) -> Any:
    grid = iter(np.indices(lengths).reshape(len(lengths), -1))
    weights: Any = 1.0
    is_edge: Any = False
    for v, rule in zip(variables, rules, strict=True):
        choices = np.stack([next(grid) for _ in range(v.size)], axis=1)
        inner[v.name], weight = v.at_nodes(rule, choices, inner)
        weights, is_edge = weights * weight, is_edge | rule.is_outermost[choices].any(axis=1)
    terms = _weighted(f(inner), weights, inner)
    is_cut = np.abs(terms[is_edge]).sum(axis=0) > LARGEST_TAIL * np.abs(terms).sum(axis=0)
    return np.where(is_cut, np.nan, terms.sum(axis=0))


class _Variable:
    def __init__(self, layer: Integrated, compiled: Compiler[Any], at: Environment) -> None:
        f, self.law, *lengths = layer.args
        self.name, self.compiled, self.outer = f.variables[0], compiled, at
        self.shape = tuple(int(compiled(length)(at)) for length in lengths)
        self.size = math.prod(self.shape)
        self.kinds = [component.standard.name for component in self.law.args]
        self.is_continuous = set(self.kinds) != {"point"}
        self.rules = [rule for kind in self.kinds if (rule := STANDARD_LAWS[kind].rule)]
        self.has_rule = len(self.rules) == len(self.kinds)
        self.has_heavy_tails = any(
            BY_STANDARD[c.standard.name].tail_index(*c.shapes) != sp.oo for c in self.law.args
        )

    def rule(self, count: int) -> _Rule:
        rules = [rule(count) for rule in self.rules] or [line_rule(count)]
        components = np.repeat(np.arange(len(rules)), [len(nodes) for nodes, _ in rules])
        nodes, weights = map(np.concatenate, zip(*rules, strict=True))
        reaches = [np.abs(own) >= max(2, 0.98 * np.abs(own).max()) for own, _ in rules]
        return _Rule(components, nodes, weights, np.concatenate(reaches))

    def at_nodes(self, rule: _Rule, choices: Any, inner: Environment) -> tuple[Array, Array]:
        component, z, weight = (self._laid_out(part[choices]) for part in rule[:3])
        if not isinstance(self.law, Lebesgue):
            share, location, scale = self._parameters(component, inner)
            z, weight = location + scale * z, weight * share
        return z, weight.prod(axis=tuple(range(inner[DEPTH], weight.ndim)))

    def drawn(self, count: int, inner: Environment) -> Array:
        if isinstance(self.law, Lebesgue | Counting):
            raise TooLarge
        resolution, shape = inner[RESOLUTION], (count, *self.shape)
        component = np.zeros(())
        if self.kinds[1:]:
            u, reached = self._laid_out(resolution.rng.random(shape)), 0.0
            for part in self.law.components[:-1]:
                reached = reached + self.compiled(part.weight)(inner)
                component = component + (u >= reached)
        draws = (self._standard_draws(part, shape, inner) for part in self.law.components)
        _, location, scale = self._parameters(component, inner)
        return location + scale * sum(z * (component == k) for k, z in enumerate(draws))

    def _standard_draws(
        self, part: Standardised, shape: tuple[int, ...], inner: Environment
    ) -> Array:
        law, rng = STANDARD_LAWS[part.standard.name], inner[RESOLUTION].rng
        if not part.shapes:
            return self._laid_out(law.drawn(rng, shape))
        shapes = [np.asarray(self.compiled(p)(inner)) for p in part.shapes]
        whole = np.broadcast(self._laid_out(np.empty(shape)), *shapes)
        require_room(self._laid_out(np.empty(shape)), *shapes)
        return law.drawn(rng, whole.shape, *shapes)

    def _parameters(self, component: Any, inner: Environment) -> list[Any]:
        columns = zip(*((c.weight, c.location, c.scale) for c in self.law.components), strict=True)
        return [
            sum(self.compiled(p)(inner) * (component == k) for k, p in enumerate(column))
            for column in columns
        ]

    def _laid_out(self, values: Array) -> Array:
        return on_new_axis(values.reshape(-1, *self.shape), self.outer)
