"""An expectation, as integrals against the densities of the variables that it averages over."""

from collections.abc import Collection, Sequence
from graphlib import CycleError, TopologicalSorter

import sympy as sp
from sympy import Expr, S, Symbol, oo

from derivation.language import Unknown
from derivation.language.assuming.facts import Facts
from derivation.language.assuming.motion import Motion
from derivation.language.resolving.arithmetic import bounded, product
from derivation.language.terms import Gaussian, may_coincide
from derivation.printing import text
from derivation.printing.shared import parts_of_name
from derivation.special import NormalDensity
from derivation.unevaluated import Integral, build, substitute

USUALLY_RANDOM = (*"UVWXYZ", "epsilon", "varepsilon", "xi")


def averaged(body: Expr, named: Sequence[Symbol], facts: Facts, bound: Collection[Symbol]) -> Expr:
    """Over the `named` variables, or else over all that are random."""
    laws = {v: law for v, law in facts.laws.items() if v not in bound}
    motion = Motion(laws, facts, bound)
    body = motion.applied(body)
    laws = {v: Gaussian(*map(motion.applied, law)) for v, law in laws.items()}
    involved = _in_order(body, laws)
    over = [v for v in involved if v in named or not named]
    if not over or not set(named) <= laws.keys():
        raise Unknown(r"It averages over no declared variable. Declare one: assume Z \sim N(0,1).")
    for condition in facts.on(motion.moving):
        if condition not in motion.followed:
            raise Unknown(f"An expectation cannot keep to the assumption {text(condition)}.")
    for variable in involved:
        if variable not in over and sp.Tuple(*laws[variable]).free_symbols & set(over):
            raise Unknown(f"The law of {text(variable)} depends on what is averaged over.")
    _require_laws(body.free_symbols | set(involved), facts, {*bound, *motion.rules})
    for variable in reversed(over):
        mean, variance = laws[variable]
        if (mean, variance) != (0, 1):
            scaled = product([build(sp.Pow, variance, S.Half), variable])
            body = substitute(
                body, {variable: build(sp.Add, mean, scaled) if mean != 0 else scaled}
            )
        body = bounded(Integral(product([body, NormalDensity(variable)]), (variable, -oo, oo)))
    return body


def _in_order(body: Expr, laws: dict[Symbol, Gaussian]) -> list[Symbol]:
    """The random variables that the body rests on, each after those that its law mentions."""
    parents: dict[Symbol, list[Symbol]] = {}
    waiting = list(sp.ordered(body.free_symbols & laws.keys()))
    for variable in waiting:
        if variable not in parents:
            parents[variable] = list(
                sp.ordered(sp.Tuple(*laws[variable]).free_symbols & laws.keys())
            )
            waiting += parents[variable]
    try:
        return list(TopologicalSorter(parents).static_order())
    except CycleError as circle:
        raise Unknown(f"The law of {text(circle.args[1][0])} depends on itself.") from None


def _require_laws(symbols: set[Symbol], facts: Facts, known: set[Symbol]) -> None:
    """Refuse a symbol that is more likely a random variable than a number."""
    for symbol in sp.ordered(symbols - known):
        letter = parts_of_name(symbol.name)[0]
        kin = [v for v in facts.laws if v != symbol and parts_of_name(v.name)[0] == letter]
        if symbol in facts.laws:
            for other in (v for v in kin if v in symbols and may_coincide(v, symbol)):
                raise Unknown(f"{text(symbol)} may be {text(other)} itself.")
        elif symbol not in facts.declared and (kin or symbol.name.startswith(USUALLY_RANDOM)):
            raise Unknown(f"The law of {text(symbol)} is not declared.")
