"""A user's own statement, as a claim for the ledger's methods."""

from collections.abc import Callable, Iterable, Set
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import sympy as sp
from sympy import Symbol
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.claims import Claim, Declaration, Settings, Statement
from checks.findings import Finding, Heading, Verdict
from checks.methods.conjunction import AllOf
from checks.methods.formula import Formula
from checks.methods.nested_integrals import OrOnGrid
from checks.methods.readings import Doubted, EveryReading, Settled, Way
from checks.processes.deadline import DeadlineMissed, deadline
from checks.search.undefined import left_out
from derivation.exact.reduction import holds
from derivation.exact.regions import Region
from derivation.language import IllFormed, Unread
from derivation.language.readings import Assertion, Link, Reading
from derivation.scalars.special import Defined
from derivation.terms.binders import substitute
from derivation.terms.building import build, freeze, thaw
from derivation.terms.graphs import connected
from derivation.terms.measures import Integrated
from derivation.terms.names import name_of, symbol

EXACT_SECONDS = 5
SLIP = sp.Rational(1, 10**30)
ROUGH_SLIP = sp.Rational(1, 4)
UNSAID = "But the text may say more of its arrays. Mark it to have it decided."
VERDICTS: dict[type, Verdict] = {Unread: Verdict.UNREAD, IllFormed: Verdict.ILL_FORMED}
OPPOSITES = {"<": sp.Ge, "<=": sp.Gt, ">": sp.Le, ">=": sp.Lt, "!=": sp.Eq}


class Packed(NamedTuple):
    """A reading on its way to a worker, with its links frozen."""

    written: str
    links: list[Link] | Finding
    needless_if: list[list[Link]]


def declare(heading: Heading, assertion: Assertion) -> Declaration:
    """The statement crosses to its worker frozen, because pickling would simplify it."""
    notes = dict.fromkeys(note for reading in assertion.readings for note in reading.notes)
    readings = list(map(_packed, assertion.readings))
    return Declaration(heading, partial(_claim, readings, " ".join(notes)))


def _packed(reading: Reading) -> Packed:
    links, *claims = (
        [_mapped(freeze, link) for link in group] for group in (reading.links, *reading.needless_if)
    )
    verdict = VERDICTS.get(type(reading.problem), Verdict.INCONCLUSIVE)
    settled = Finding(verdict, str(reading.problem)) if reading.problem else None
    return Packed(", ".join(reading.ways), settled or links, claims)


def _mapped(convert: Callable[[Any], Any], link: Link) -> Link:
    conditions = tuple(map(convert, link.conditions))
    ranges = link.ranges and tuple(map(convert, link.ranges))
    system = link.system and convert(link.system)
    under_laws = None if link.under_laws is None else convert(link.under_laws)
    return link._replace(
        relation=convert(link.relation),
        conditions=conditions,
        ranges=ranges,
        system=system,
        under_laws=under_laws,
    )


def _claim(readings: list[Packed], note: str) -> Claim:
    needed = [r for r in readings if not any(map(_holds, r.needless_if))] or readings
    claims = [_claim_of(reading.links) for reading in needed]
    ways = [Way(r.written, claim.stated) for r, claim in zip(needed, claims, strict=True)]
    stated = EveryReading(ways) if ways[1:] else ways[0].statement
    return replace(claims[0], stated=stated, note=note)


def _holds(links: list[Link]) -> bool:
    return _claim_of(links).stated.judge(Settings("quick")).verdict.holds


def _claim_of(packed: list[Link] | Finding) -> Claim:
    if isinstance(packed, Finding):
        return Claim(Settled(packed))
    return claim_about([_mapped(thaw, link) for link in packed])


def claim_about(links: list[Link]) -> Claim:
    """By whichever method suits them. Those for runs and arrays are loaded only if they do."""
    relations = sp.Tuple(*(link.relation for link in links))
    if functions := sp.Tuple(relations, *links[0].conditions).atoms(AppliedUndef):
        reason = f"The function {min(f.name for f in functions)} has no definition."
        return Claim(Settled(Finding(Verdict.INCONCLUSIVE, reason)))
    if links[0].system is not None:
        return _claim_about_runs(links)
    if links[0].ranges is not None:
        return _claim_about_arrays(links)
    # The built-in functions exist for positive b and β only, and nobody writes that down.
    needed = {a for f in relations.atoms(Defined) for a in f.positive_arguments()}
    formulas = [formula_of(link, needed & relations.free_symbols) for link in links]
    parts = (_with_doubts(formula, link) for formula, link in zip(formulas, links, strict=True))
    name, wrong = _wrong_version(formulas[0].relation, SLIP)
    rough = _wrong_version(formulas[0].relation, ROUGH_SLIP)[1]
    control: Statement = OrOnGrid(replace(formulas[0], relation=wrong), rough)
    if (under_laws := links[0].under_laws) is not None:
        opposite = _wrong_version(under_laws, SLIP)[1]
        control = _by_known_laws(control, links[0]._replace(under_laws=opposite))
    return Claim(AllOf(*parts, part="Link"), {name: control})


def _claim_about_runs(links: list[Link]) -> Claim:
    from checks.methods.measured.large_system import LargeSystem
    from checks.methods.measured.on_runs import OnRuns
    from checks.runs.sampling import Trials

    statements, parts = list[LargeSystem | OnRuns](), list[Statement]()
    for link in links:
        assert link.system is not None
        trials = Trials(link.relation, link.system)
        statements.append(OnRuns(trials) if trials.order is None else LargeSystem(trials))
        parts.append(Doubted(statements[-1], link.doubt) if link.doubt else statements[-1])
    first = statements[0]
    name, shift = (
        ("off by 1e-06", 1e-6)
        if isinstance(first, OnRuns)
        else ("wrong by as much as its own terms", 1.0)
    )
    return Claim(AllOf(*parts, part="Link"), {name: replace(first, shift=shift)})


def _claim_about_arrays(links: list[Link]) -> Claim:
    from checks.methods.arrays import ArrayFormula
    from checks.methods.tails import TailFormula
    from derivation.probability.tails.statements import depends_on_tails

    def method(formula: ArrayFormula) -> Statement:
        return TailFormula(formula, formula_of) if depends_on_tails(formula.relation) else formula

    formulas, parts = [], list[Statement]()
    for link in links:
        needed = {a for f in link.relation.atoms(Defined) for a in f.positive_arguments()}
        unstated = sp.ordered(
            needed & link.relation.free_symbols - _stated_positive(link.conditions)
        )
        conditions = (*link.conditions, *(build(sp.Gt, v, sp.S.Zero) for v in unstated))
        formulas.append(ArrayFormula(link.relation, conditions, link.ranges or (), link.integers))
        doubt = link.doubt or UNSAID * link.has_prose
        parts.append(Doubted(method(formulas[-1]), doubt) if doubt else method(formulas[-1]))
    is_rough = formulas[0].relation.has(sp.Integral, Integrated)
    name, wrong = _wrong_version(formulas[0].relation, ROUGH_SLIP if is_rough else SLIP)
    return Claim(AllOf(*parts, part="Link"), {name: method(replace(formulas[0], relation=wrong))})


def _by_known_laws(in_numbers: Statement, link: Link) -> Statement:
    """Judge a tail bound on numbers by the closed form of its tail, if it has one."""
    if link.under_laws is None:
        return in_numbers
    from checks.methods.arrays import ArrayFormula
    from checks.methods.tails import TailFormula
    from derivation.probability.tails.statements import depends_on_tails

    stated = ArrayFormula(link.under_laws, link.conditions, (), link.integers)
    is_tail = depends_on_tails(link.under_laws)
    return TailFormula(stated, formula_of, in_numbers) if is_tail else in_numbers


def _with_doubts(formula: Formula, link: Link) -> Statement:
    statement = _by_known_laws(OrOnGrid(formula), link)
    if link.doubt:
        return Doubted(statement, link.doubt)
    free = link.relation.free_symbols - sp.Tuple(*link.conditions).free_symbols
    if not (link.has_prose and free):
        return statement
    doubt = "But the text may give ranges for its variables. If so, assume them in a mark."
    return Doubted(statement, doubt, formula_of(_in_usual_ranges(link, free), free))


def _in_usual_ranges(link: Link, free: set[Symbol]) -> Link:
    """The n of n! is an integer, and the θ of a factor 1 − θ is below 1."""
    counts = (node.args for node in link.relation.atoms(sp.factorial, sp.binomial))
    whole = free & sp.Tuple(*chain.from_iterable(counts)).free_symbols
    factors = (factor for node in link.relation.atoms(sp.Mul) for factor in node.args)
    sums = {frozenset(factor.args) for factor in factors if factor.is_Add}
    weights = (v for v in sp.ordered(free - whole) if {sp.S.One, -v} in sums)
    below_one = (build(sp.Lt, v, sp.S.One) for v in weights)
    return link._replace(conditions=(*link.conditions, *below_one), integers=link.integers | whole)


def formula_of(link: Link, also_positive: Set[Symbol] = frozenset()) -> Formula:
    unstated = sp.ordered(also_positive - _stated_positive(link.conditions))
    conditions = [*link.conditions, *(build(sp.Gt, v, sp.S.Zero) for v in unstated)]
    relevant = _connected(link.relation, conditions)
    symbols = sp.Tuple(link.relation, *relevant).free_symbols
    positive = {v: symbol(name_of(v), positive=True) for v in _positive(symbols, relevant)}
    relation = substitute(link.relation, positive)
    assumed = [substitute(condition, positive) for condition in relevant]
    integers = frozenset(positive.get(v, v) for v in link.integers if v in symbols)
    assumed += left_out(relation, assumed, integers)
    return Formula(
        relation, tuple(assumed), integers=integers, as_typed=True, exact_seconds=EXACT_SECONDS
    )


def _connected(link: Relational, conditions: list[Boolean]) -> list[Boolean]:
    """The conditions that bear on the link's symbols, directly or through one another."""
    symbols = connected(link.free_symbols, conditions)
    return [c for c in conditions if c.free_symbols <= symbols]


def _stated_positive(conditions: Iterable[Boolean]) -> set[sp.Expr]:
    return {c.gts for c in conditions if isinstance(c, sp.Gt | sp.Lt) and c.lts == 0}


def _positive(symbols: set[Symbol], conditions: list[Boolean]) -> set[Symbol]:
    """The symbols that the conditions make positive. SymPy simplifies roots only of those."""

    def admits_otherwise(variable: Symbol, region: Region) -> bool:
        return all(holds(c, region) for c in (build(sp.Le, variable, sp.S.Zero), *conditions))

    found = _stated_positive(conditions) & symbols
    with suppress(DeadlineMissed), deadline(2):
        for variable in sp.ordered(sp.Tuple(*conditions).free_symbols - found):
            cases = Region.of(symbols).cases(partial(admits_otherwise, variable))
            found |= {variable} if all(outcome is False for _, outcome in cases) else set()
    return found


def generic_control(formula: Formula) -> dict[str, Statement]:
    name, wrong = _wrong_version(formula.relation, SLIP)
    return {name: replace(formula, relation=wrong, slack=None)}


def _wrong_version(relation: Relational, slip: sp.Expr) -> tuple[str, Relational]:
    """One that needs no knowledge of the subject, with its name."""
    left, right = relation.args
    if relation.rel_op != "==":
        return "the opposite", build(OPPOSITES[relation.rel_op], left, right)
    if {left, right} & {sp.oo, -sp.oo}:
        finite = (sp.S.Zero if side in (sp.oo, -sp.oo) else side for side in (left, right))
        return "zero in place of ∞", build(sp.Eq, *finite)
    simpler = min(
        left,
        right,
        key=lambda side: (side.has(sp.Integral, sp.Limit, Integrated), sp.count_ops(side)),
    )
    gap = build(sp.Mul, slip, build(sp.Add, sp.S.One, build(sp.Pow, simpler, sp.S(2))))
    return f"off by {float(slip):g}", build(sp.Eq, left, build(sp.Add, right, gap))
