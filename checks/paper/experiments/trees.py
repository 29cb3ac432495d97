"""Sum-product rules on trees, where they must give the exact marginal means."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any, ClassVar

import numpy as np
import sympy as sp
from sympy import Expr

from checks.claims import Statement
from checks.evaluation.entrywise import PAIRWISE, Entrywise
from checks.evaluation.walk import Program
from checks.methods.conjunction import AllOf
from checks.methods.measured.experiment import ONCE, Experiment, Observation
from checks.methods.measured.updates import Updates
from checks.written import Written
from derivation.lemmas.sum_product import SmallSystem, belief_means, exact, marginal_means
from numerics.priors import L1, Prior
from numerics.references.cubature import posterior_moments
from numerics.rungs.full import ACCURACY, run_sum_product
from numerics.rungs.run import Model

ITERATIONS = 2
"""Messages cross each tree in this many iterations."""
CHAIN, STAR, FORK = (
    SmallSystem(sp.ImmutableMatrix(A), sp.ImmutableMatrix(y), sp.S(beta))
    for A, y, beta in (
        ([[1, -1, 0], [0, 2, 1]], [1, 2], 2),
        ([[1, -1, 2]], [2], 2),
        ([[1, -1, 2, 0], [0, 0, 1, 1]], [2, 1], 1),
    )
)
MEANS = Written(r"m, m_{\mathrm{rules}}, m_{\mathrm{code}} \in \mathbb{R}^N")
TREES = "The paper's graph is complete, but only on a tree are the rules exact."
REACH, PANELS = 12.0, 8

Test = Callable[[Updates], Statement]


def exact_without_noise(updates: Updates) -> Statement:
    def means(tree: SmallSystem) -> Observation:
        found = map(exact, belief_means(updates.read(), tree, ITERATIONS, {}))
        return {
            "m": [float(sp.N(m, 30)) for m in marginal_means(tree)],
            r"m_{\mathrm{rules}}": [float(sp.N(m, 30)) for m in found],
            r"\epsilon": np.finfo(float).eps,
        }

    setting = "The means m under μ and those of the rules as written are both integrated exactly."
    return _on_trees((CHAIN, FORK), means, L1(), 0, setting)


def exact_with_noise(prior: Prior, given: Mapping[str, Any]) -> Test:
    """Make the test for a prior. `given` says in SymPy's terms what `prior` is."""

    def test(updates: Updates) -> Statement:
        def means(tree: SmallSystem) -> Observation:
            found = belief_means(updates.read(), tree, ITERATIONS, given)
            coarse, fine = (np.array([_OnGrid(k).value(m) for m in found]) for k in (10, 14))
            return {
                "m": posterior_moments(_model(tree, prior, 1))[0],
                r"m_{\mathrm{rules}}": fine,
                r"\epsilon": ACCURACY if np.abs(fine - coarse).max() < ACCURACY else np.nan,
            }

        setting = "The means m under μ go by cubature, and the rules as written by quadrature."
        return _on_trees((CHAIN, STAR), means, prior, 1, setting)

    return test


def _on_trees(
    trees: tuple[SmallSystem, ...],
    means: Callable[[SmallSystem], Observation],
    prior: Prior,
    noise: float,
    setting: str,
) -> Statement:
    def run(_: np.random.Generator, k: int) -> Observation:
        model = _model(trees[k - 1], prior, noise)
        by_code = {r"m_{\mathrm{code}}": lambda: run_sum_product(model, ITERATIONS).estimates[-1]}
        return {**means(trees[k - 1]), **by_code}

    setting = f"Tree 1 is a chain, and tree 2 has a factor of three variables. {setting}"
    both = Experiment(setting, TREES, run, ((1, 2),) * 3, ONCE, variable="k")
    by_rules = MEANS.measured(r"\|m_{\mathrm{rules}} - m\|_\infty \le \epsilon", both)
    by_code = rf"\|m_{{\mathrm{{code}}}} - m\|_\infty \le {ACCURACY:f}"
    return AllOf(by_rules, cross_checks=[MEANS.measured(by_code, replace(both, sizes=((2,),) * 3))])


def _model(tree: SmallSystem, prior: Prior, noise: float) -> Model:
    return Model(
        np.array(tree.A, float), np.array(tree.y, float).ravel(), float(tree.beta), prior, noise
    )


def _integral(term: sp.Integral, compiled: Callable[[Expr], Program[Any]]) -> Program[Any]:
    """Compile an integral, with a new axis for each variable in front of all that are in use."""
    body, known = compiled(term.function), dict[tuple[Any, ...], Any]()

    def evaluate(at: Any) -> Any:
        (nodes, weights), inner = at["rule"], dict(at)
        if (axes := tuple(at)) not in known:  # a mean has the same messages above and below
            for variable in term.variables:
                inner[variable] = nodes.reshape(-1, *[1] * (len(inner) - 1))
            values = body(inner)
            for _ in term.variables:
                values = np.tensordot(weights, values, 1)
            known[axes] = values
        return known[axes]

    return evaluate


def _smallest_first(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """Combine the smallest arrays first, so that only the last step fills the whole grid."""
    return lambda *values: reduce(operation, sorted(values, key=np.size))


class _OnGrid(Entrywise):
    """Gauss–Legendre panels that meet at 0, where the Laplace density has its kink."""

    operations: ClassVar = Entrywise.operations | {
        kind: _smallest_first(PAIRWISE[kind]) for kind in (sp.Add, sp.Mul)
    }
    operators: ClassVar[dict[type, Any]] = {sp.Integral: _integral}

    def __init__(self, order: int) -> None:
        super().__init__()
        (nodes, weights), half = np.polynomial.legendre.leggauss(order), REACH / PANELS / 2
        centres = half * np.arange(1 - 2 * PANELS, 2 * PANELS, 2)
        self.rule = np.add.outer(centres, half * nodes).ravel(), np.tile(half * weights, 2 * PANELS)

    def value(self, term: Expr) -> float:
        with np.errstate(all="ignore"):
            return float(self.compiled(term)({"rule": self.rule}))
