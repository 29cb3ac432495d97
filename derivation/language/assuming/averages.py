"""An expectation, as integrals against the densities of the variables that it averages over."""

from collections.abc import Collection, Sequence
from functools import partial
from graphlib import CycleError, TopologicalSorter

import sympy as sp
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean

from derivation.language import Unknown
from derivation.language.assuming.conditioning import Posterior
from derivation.language.assuming.deltas import integral_of
from derivation.language.assuming.dependence import Dependencies
from derivation.language.assuming.facts import Facts
from derivation.language.assuming.jumps import require_no_deltas
from derivation.language.constructs import may_coincide
from derivation.language.naming.customs import OFTEN_RANDOM
from derivation.language.resolving.arithmetic import bounded, cases, product, quotient
from derivation.language.resolving.probability.distributions import density_of
from derivation.printing import text
from derivation.scalars.integrability import Integrability, signed_parts
from derivation.scalars.laws import Normal
from derivation.terms.arrays import Entry, Identity
from derivation.terms.binders import Sum, substitute
from derivation.terms.building import function_of, minus, plus, power, times
from derivation.terms.measures import Component, Integrated, Mixture, PointMass
from derivation.terms.names import name_of
from derivation.terms.sorts import free_indices


def averaged(
    body: Expr, given: sp.Tuple, named: Sequence[Symbol], facts: Facts, bound: Collection[Symbol]
) -> Expr:
    """Take the expectation over the `named` variables, or over all if none is named."""
    laws = {v: law for v, law in facts.laws.items() if v not in bound}
    tied = Dependencies(laws, facts.keeping(lambda c: c not in facts.in_laws), bound)
    written, used = given, sp.Tuple(body, given).free_symbols
    body, given = tied.applied(sp.Tuple(body, given))
    laws = {v: tied.applied(law) for v, law in laws.items()}
    named = [v.array if isinstance(v, Entry) else v for v in named]
    involved = _in_order(sp.Tuple(body, given), laws)
    over = [v for v in involved if v in named or not named]
    if not over or not set(named) <= laws.keys():
        raise Unknown(
            "It averages over no declared variable. Declare one, as in "
            r"“assume Z \sim N(0,1)” or “assume X, Y \text{ are random variables}”."
        )
    for condition in facts.on(tied.moving):
        if condition not in facts.in_laws and not _is_definition(condition, tied, used, facts):
            raise Unknown(f"An expectation cannot be taken under the assumption {text(condition)}.")
    if given:
        require_laws(sp.Tuple(body, given).free_symbols | {*involved}, facts, {*bound, *tied.rules})
        if named and not (body.free_symbols & laws.keys()) <= {*named, *written.free_symbols}:
            raise Unknown("A conditional expectation must be over all that is not given.")
        return _conditional(body, given, written, laws, facts, bound)
    for variable in involved:
        if variable not in over and laws[variable].free_symbols & set(over):
            raise Unknown(f"The law of {text(variable)} depends on what is averaged over.")
    require_laws(body.free_symbols | set(involved), facts, {*bound, *tied.rules})
    return _over_each(body, {v: laws[v] for v in over}, facts, bound)


def _over_each(
    body: Expr, laws: dict[Symbol, Expr], facts: Facts, bound: Collection[Symbol]
) -> Expr:
    """Integrate over one variable after another. Where that could give a value though there is no
    mean, follow the definition instead: the mean of the positive part less that of the negative."""

    def iterated(term: Expr) -> Expr:
        for variable in reversed(laws):
            term = bounded(integrated_against(term, variable, laws[variable], facts, bound))
        return term

    if len(laws) < 2 or Integrability(laws, facts.states).allows_any_order(body):
        return iterated(body)
    if facts.is_running:  # two parts that are positive too, and have no kink to slow a quadrature
        bound_on_size = power(plus(sp.S.One, power(body, sp.S(2))), sp.S.Half)
        return minus(iterated(plus(bound_on_size, body)), iterated(bound_on_size))
    if facts.has_arrays:  # no estimate shows that the two parts are finite
        raise Unknown("The mean may not exist: what is averaged has a pole or a heavy tail.")
    return minus(*map(iterated, signed_parts(body)))


def _is_definition(equation: Boolean, tied: Dependencies, used: set[Symbol], facts: Facts) -> bool:
    """Whether an equation names something random, as S = Σ x_i does. Σ x_i² = n constrains the
    entries instead, and so may Σ x_i = c, unless c is `used` under the expectation."""
    if equation not in tied.followed or not facts.has_arrays:
        return equation in tied.followed
    indices = sp.Tuple(*(i for entry in equation.atoms(Entry) for i in entry.indices)).free_symbols
    counting = [series.limits for series in equation.atoms(sp.Sum, sp.Product)]
    counting += [unit.lengths for law in facts.laws.values() for unit in law.atoms(Identity)]
    named = tied.followed[equation] - sp.Tuple(*counting).free_symbols - facts.sizes - indices
    left = equation.lhs if isinstance(equation, sp.Eq) else None
    return (left.array if isinstance(left, Entry) else left) in named or bool(named & used)


def _conditional(
    body: Expr,
    given: sp.Tuple,
    written: sp.Tuple,
    laws: dict[Symbol, Expr],
    facts: Facts,
    bound: Collection[Symbol],
) -> Expr:
    """Take the expectation under the posterior. `written` is `given` before equations entered."""
    involved = _in_order(sp.Tuple(body, given), laws)
    if facts.has_arrays and not all(_is_one_number(v, laws[v], facts) for v in involved):
        raise Unknown("Conditioning on a value is covered only if what is random is numbers.")
    posterior, random_values = Posterior(laws, facts), {}
    for (quantity, value), (name, _) in zip(given, written, strict=True):
        if value == quantity:  # E[X | Y] is E[X | Y = y] at y = Y
            value = sp.Dummy("y", real=True)
            random_values[value] = name
        elif value.free_symbols & laws.keys():
            quantity, value = minus(quantity, value), sp.S.Zero
        posterior.observe(quantity, value)
    mean = partial(_posterior_mean, posterior, facts, bound)
    weighted = product([substitute(body, posterior.solved), posterior.likelihood])
    return substitute(quotient(mean(weighted), mean(posterior.likelihood)), random_values)


def _is_one_number(variable: Symbol, law: Expr, facts: Facts) -> bool:
    is_array = (
        variable in facts.shapes or name_of(variable).font == "bold" or free_indices(variable)
    )
    return type(law) is Mixture and not is_array and not law.has(Identity)


def _posterior_mean(
    posterior: Posterior, facts: Facts, bound: Collection[Symbol], term: Expr
) -> Expr:
    left = {v: posterior.laws[v] for v in _in_order(term, posterior.laws)}
    return _over_each(term, left, facts, bound)


def joint_density(point: Sequence[sp.Tuple], facts: Facts) -> Expr:
    """Return the density or the mass with which some quantities take their values.

    That is the denominator of Bayes' rule for observing them.
    """
    if facts.has_arrays and point:
        (quantity, value), *others = point
        law = facts.laws.get(quantity)
        is_gaussian = isinstance(law, Mixture) and list(map(type, law.components)) == [Normal]
        if others or law is None or not is_gaussian or law.free_symbols & facts.laws.keys():
            raise Unknown("Among arrays, only the density of one Gaussian vector is known.")
        return density_of(law, value, has_arrays=True)
    posterior, values = Posterior(facts.laws, facts), {}
    for quantity, value in point:
        values[place := sp.Dummy("y", real=True)] = value
        posterior.observe(quantity, place)
    return substitute(_posterior_mean(posterior, facts, (), posterior.likelihood), values)


def integrated_against(
    body: Expr, variable: Symbol, law: Expr, facts: Facts, bound: Collection[Symbol] = ()
) -> Expr:
    """Integrate the body against a law. For numbers this gives plain integrals and sums, which the
    exact route knows. They have no value where the parameters are outside the law's range."""
    if facts.has_arrays:
        require_no_deltas(body, variable)
        numbers = {v for v in facts.laws if v not in facts.shapes and not free_indices(v)}
        stated = (c for mixture in law.atoms(Mixture) for c in mixture.conditions)
        if needed := [c for c in stated if set() < c.free_symbols <= numbers and not c.has(Entry)]:
            body = cases([(body, sp.And(*needed))])
        return Integrated(function_of(variable, body), law)
    fixed = [c for c in facts.conditions if not c.has(variable, *bound)]
    parts = (times(c.weight, _against_component(body, variable, c, fixed)) for c in law.components)
    mean = plus(*parts)
    needed = [c for c in law.conditions if c.free_symbols & {*bound} or not facts.states(c)]
    return cases([(mean, sp.And(*needed))]) if needed else mean


def _against_component(
    body: Expr, variable: Symbol, component: Component, conditions: list[Boolean]
) -> Expr:
    """Integrate or sum in the standard variable, in which the mass is never a narrow peak far
    out, and which serves at a scale of 0 too."""
    location, scale = component.location_and_scale
    if isinstance(component, PointMass):
        return substitute(body, {variable: location})
    body = substitute(body, {variable: plus(location, times(scale, variable))})
    density = component.density_of_standard(variable, component.shapes)
    ends = component.standard_support(*component.shapes)
    if component.is_discrete:
        return Sum(product([body, density]), (variable, *ends))
    return integral_of(product([body, density]), variable, ends, conditions)


def _in_order(body: Expr, laws: dict[Symbol, Expr]) -> list[Symbol]:
    """List the random variables that the body rests on, each after those that its law mentions."""
    parents: dict[Symbol, list[Symbol]] = {}
    waiting = list(sp.ordered(body.free_symbols & laws.keys()))
    for variable in waiting:
        if variable not in parents:
            parents[variable] = list(sp.ordered(laws[variable].free_symbols & laws.keys()))
            waiting += parents[variable]
    try:
        return list(TopologicalSorter(parents).static_order())
    except CycleError as circle:
        raise Unknown(f"The law of {text(circle.args[1][0])} depends on itself.") from None


def require_laws(symbols: set[Symbol], facts: Facts, known: set[Symbol]) -> None:
    """Refuse a symbol that is more likely a random variable than a number."""
    for symbol in sp.ordered(symbols - known):
        letter = name_of(symbol).letter
        kin = [v for v in facts.laws if v != symbol and name_of(v).letter == letter]
        if symbol in facts.laws:
            for other in (v for v in kin if v in symbols and may_coincide(v, symbol)):
                raise Unknown(f"{text(symbol)} may be {text(other)} itself.")
        elif symbol not in (*facts.declared, *facts.shapes) and (kin or letter in OFTEN_RANDOM):
            raise Unknown(f"The law of {text(symbol)} is not declared.")
