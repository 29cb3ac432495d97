"""Lemma III.4: the general expansion, applied to the paper's edge rules.

The only input is that pair of rules: the Onsager term is whatever the corrections add up to.
"""

from functools import cache

from sympy import Expr, S, Symbol

from derivation.arrays.normal_form import is_identity
from derivation.cavity.reduction import Reduction, reduction_of
from derivation.cavity.rules import Template, with_simplified_times
from derivation.cavity.terms import is_iterate_value, mapped
from derivation.iterations.system import iterate_of
from derivation.lemmas.graph import GRAPH, SIGNS, N, by_entries, n
from derivation.printing import latex
from derivation.terms.arrays import Entry
from derivation.terms.binders import substitute
from derivation.terms.building import minus
from derivation.terms.functions import Assigned
from derivation.terms.names import Name, name_of

SMOOTH = GRAPH.also(r"\eta_t \in C^\infty")
LARGE = SMOOTH.also(
    rf"N \to \infty, n = \delta N, \delta > 0, A_{{ai}} \sim \mathrm{{Unif}}{SIGNS}"
)
EDGE_RULES = (
    r"x^{t+1}_{i \to a} = \eta_t\Big(\sum_{b \ne a} A_{bi} z^t_{b \to i}\Big)",
    r"z^t_{a \to i} = y_a - \sum_{j \ne i} A_{aj} x^t_{j \to a}",
)
"""These are the rules of Eq. 13."""


@cache
def expansion() -> Reduction:
    scope = LARGE.iterating(EDGE_RULES, r"x^0_{i \to a} = 0")
    return reduction_of(scope, scope.iterations[-1])


def node_rules() -> tuple[Assigned, Assigned]:
    """Return the rules for x and z, with the sum that the expansion has named written out.

    >>> from derivation.printing import text
    >>> text(node_rules()[0])
    'x_i^{t+1} = η_t(x_i^t + Σ_{b=1..n}[z_b^t·A_bi])'
    """
    rules, starts = ([latex(r, as_typed=True) for r in part] for part in expansion().nodes)
    read = map(_by_entries, SMOOTH.rules(tuple(rules), ", ".join(starts)))
    by_stem = {name_of(iterate_of(rule.left).symbol).stem: rule for rule in read}
    for_u, for_x, for_z = (by_stem[Name(letter)] for letter in "uxz")
    u, time, indices = iterate_of(for_u.left)
    field = Template((time, *indices), for_u.right)

    def written_out(part: Entry) -> Expr | None:
        is_field = is_iterate_value(part) and iterate_of(part).symbol == u
        return field.at(iterate_of(part).time, *part.indices) if is_field else None

    return mapped(for_x, Entry, written_out), mapped(for_z, Entry, written_out)


def _by_entries(rule: Assigned) -> Assigned:
    return Assigned(*map(by_entries, rule.args))


def is_same_rule(stated: Assigned, derived: Assigned) -> bool:
    """Tell whether two rules are the same, for δ = n/N."""
    gap = substitute(by_entries(minus(*stated.args)), {Symbol("delta", real=True): n / N})
    return is_identity(minus(with_simplified_times(gap), minus(*derived.args)), S.Zero, {}, ())
