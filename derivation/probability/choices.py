"""Particular laws and functions in place of all the arbitrary ones of a claim."""

import sympy as sp

from derivation.arrays.arbitrary import Choice, Claimed, choices_for
from derivation.exact import Undecided
from derivation.printing import text
from derivation.probability.families import families_in
from derivation.probability.finite_spaces import DESIGNS, GENERAL, Design, FiniteSpace
from derivation.probability.finite_variables import FiniteVariables, point_events, symbol_of
from derivation.probability.smooth_densities import smooth_choices
from derivation.terms.arbitrary_laws import ArbitraryLaw, Mass, OverValues, is_about_laws
from derivation.terms.binders import DerivativeAt, bound_variables
from derivation.terms.measures import Counting, Integrated


def particular_cases(claimed: Claimed) -> list[Choice]:
    """Pair each choice of laws with one of functions. It raises `Undecided` if there is none."""
    of_laws = _choices_of_laws(claimed)
    of_functions = [list(choices_for(choice.claimed)) for choice in of_laws]
    cases = []
    for turn in range(max(len(of_laws), len(of_functions[0]))):
        laws, options = of_laws[turn % len(of_laws)], of_functions[turn % len(of_laws)]
        own = options[turn % len(options)]
        cases.append(laws._replace(claimed=own.claimed, functions=laws.functions | own.functions))
    return cases


def general_case(claimed: Claimed) -> Claimed | None:
    """Write a claim in a form whose proof covers all its arbitrary laws, if there is one."""
    if not is_about_laws(claimed.relation):
        return claimed
    variables = _variables(claimed)
    if variables.obstacle() is not None:
        return None
    return FiniteSpace(variables, GENERAL).choice(claimed).claimed


def _variables(claimed: Claimed) -> FiniteVariables:
    return FiniteVariables(claimed, families_in(sp.Tuple(claimed.relation, *claimed.conditions)))


def _choices_of_laws(claimed: Claimed) -> list[Choice]:
    if not is_about_laws(sp.Tuple(claimed.relation, *claimed.conditions)):
        return [Choice(claimed, {})]
    _require_fixed_laws(claimed)
    variables = _variables(claimed)
    if (obstacle := variables.obstacle()) is None:
        designs: tuple[Design, ...] = DESIGNS if variables.alphabets[1:] else DESIGNS[:2]
        designs += tuple(DESIGNS[0]._replace(pinned=pair) for pair in variables.named_values()[:3])
        if point_events(claimed.relation) and not any(map(is_about_laws, claimed.conditions)):
            designs += (DESIGNS[0]._replace(skew=2, is_on_lattice=True),)
        return [FiniteSpace(variables, design).choice(claimed) for design in designs]
    if not _is_continuous(variables):
        shown = text(obstacle, as_typed=True)
        raise Undecided(f"No arbitrary laws are known that fit both its assumptions and {shown}")
    return smooth_choices(claimed, variables.families)


def _is_continuous(variables: FiniteVariables) -> bool:
    """Say whether smooth densities with no independence in them can stand for the laws."""
    whole = variables.whole
    counted = {node.variable for node in whole.atoms(Integrated) if node.measure.has(Counting)}
    counted |= variables.counters | {k for total in whole.atoms(sp.Sum) for k in total.variables}
    arguments = {symbol_of(part) for call in variables.densities for part in call.arguments}
    integrated = {v for integral in whole.atoms(sp.Integral) for v in integral.variables}
    counted |= integrated & whole[1:].free_symbols  # a smooth density has no bounded support
    is_factorised = any(family.factors[1:] for family in variables.families.values())
    return not (whole.has(Mass, OverValues, ArbitraryLaw) or arguments & counted or is_factorised)


def _require_fixed_laws(claimed: Claimed) -> None:
    """Refuse a derivative or a limit in the μ of E[X] = μ, since the law would move with it."""
    moments = sp.Tuple(*filter(is_about_laws, claimed.conditions)).free_symbols
    for node in claimed.relation.atoms(DerivativeAt, sp.Limit):
        variables = [node.variable] if isinstance(node, DerivativeAt) else bound_variables(node)
        for variable in moments.intersection(variables) if is_about_laws(node) else ():
            raise Undecided(f"How the law depends on {text(variable)} is not defined")
