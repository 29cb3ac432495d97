"""A user's own statement, as a claim for the ledger's methods."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp
from sympy import Symbol
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.claims import Claim, Declaration, Settings, Shown, Statement
from checks.findings import Finding, Heading, Verdict
from checks.methods.conjunction import AllOf
from checks.methods.formula import Formula
from checks.running.deadline import DeadlineMissed, deadline
from derivation.exact.reduction import holds
from derivation.exact.regions import Region
from derivation.reading import Unread
from derivation.reading.statements import Reading
from derivation.special import Defined
from derivation.unevaluated import Frozen, build, freeze, substitute, thaw

EXACT_SECONDS = 5
SLIP = sp.Rational(1, 10**30)
OPPOSITES = {"<": sp.Ge, "<=": sp.Gt, ">": sp.Le, ">=": sp.Lt, "!=": sp.Eq}


def declare(heading: Heading, reading: Reading) -> Declaration:
    """The statement crosses to its worker frozen, because pickling would simplify it."""
    note = " ".join(dict.fromkeys(reading.notes))
    if reading.problem:
        verdict = Verdict.UNREAD if isinstance(reading.problem, Unread) else Verdict.INCONCLUSIVE
        return Declaration(heading, partial(Claim, Settled(Finding(verdict, str(reading.problem)))))
    parts = (reading.links, reading.conditions, sp.ordered(reading.integers))
    frozen = freeze(sp.Tuple(*(sp.Tuple(*part) for part in parts)))
    return Declaration(heading, partial(_claim, frozen, note, reading.doubt))


@dataclass(frozen=True)
class Settled(Statement):
    """What needs no checking, such as a formula that was not read."""

    finding: Finding

    def show(self) -> Shown:
        return Shown((), (), "")

    def judge(self, settings: Settings) -> Finding:
        return self.finding


@dataclass(frozen=True)
class _Doubted(Statement):
    """A statement that may not be what its author meant, so that no counterexample refutes it."""

    statement: Statement
    doubt: str

    def show(self) -> Shown:
        return self.statement.show()

    def judge(self, settings: Settings) -> Finding:
        found = self.statement.judge(settings)
        if found.verdict is not Verdict.REFUTED:
            return found
        return replace(found, verdict=Verdict.INCONCLUSIVE, reason=f"{found.reason} {self.doubt}")


def _claim(frozen: Frozen, note: str, doubt: str) -> Claim:
    links, conditions, integers = thaw(frozen)
    if functions := sp.Tuple(links, conditions).atoms(AppliedUndef):
        reason = f"The function {min(f.name for f in functions)} has no definition."
        return Claim(Settled(Finding(Verdict.INCONCLUSIVE, reason)))
    # The built-in functions exist for positive b and β only, and nobody writes that down.
    needed = {a for f in links.atoms(Defined) for a in f.positive_arguments()} & links.free_symbols
    implied = [
        build(sp.Gt, v, sp.S.Zero) for v in sp.ordered(needed - _stated_positive(conditions))
    ]
    formulas = [_formula(link, [*conditions, *implied], integers) for link in links]
    statement: Statement = AllOf(*formulas, part="Link")
    statement = _Doubted(statement, doubt) if doubt else statement
    return Claim(statement, generic_control(formulas[0]), note=note)


def _formula(link: Relational, conditions: list[Boolean], integers: Iterable[Symbol]) -> Formula:
    relevant = _connected(link, list(dict.fromkeys(conditions)))
    symbols = sp.Tuple(link, *relevant).free_symbols
    positive = {v: Symbol(v.name, positive=True) for v in _positive(symbols, relevant)}
    return Formula(
        substitute(link, positive),
        tuple(substitute(condition, positive) for condition in relevant),
        integers=frozenset(positive.get(v, v) for v in integers if v in symbols),
        as_typed=True,
        exact_seconds=EXACT_SECONDS,
    )


def _connected(link: Relational, conditions: list[Boolean]) -> list[Boolean]:
    """The conditions that bear on the link's symbols, directly or through one another."""
    symbols, size = set(link.free_symbols), -1
    while size != len(symbols):
        size = len(symbols)
        symbols.update(*(c.free_symbols for c in conditions if c.free_symbols & symbols))
    return [c for c in conditions if c.free_symbols <= symbols]


def _stated_positive(conditions: Iterable[Boolean]) -> set[sp.Expr]:
    return {c.gts for c in conditions if isinstance(c, sp.Gt | sp.Lt) and c.lts == 0}


def _positive(symbols: set[Symbol], conditions: list[Boolean]) -> set[Symbol]:
    """The symbols that the conditions make positive. SymPy simplifies roots only of those."""

    def admits_otherwise(symbol: Symbol, region: Region) -> bool:
        return all(holds(c, region) for c in (build(sp.Le, symbol, sp.S.Zero), *conditions))

    found = _stated_positive(conditions) & symbols
    with suppress(DeadlineMissed), deadline(2):
        for symbol in sp.ordered(sp.Tuple(*conditions).free_symbols - found):
            cases = Region.of(symbols).cases(partial(admits_otherwise, symbol))
            found |= {symbol} if all(outcome is False for _, outcome in cases) else set()
    return found


def generic_control(formula: Formula) -> dict[str, Statement]:
    """A wrong version that needs no knowledge of the subject."""
    left, right = formula.relation.args
    if formula.relation.rel_op != "==":
        name, wrong = "the opposite", build(OPPOSITES[formula.relation.rel_op], left, right)
    elif {left, right} & {sp.oo, -sp.oo}:
        finite = (sp.S.Zero if side in (sp.oo, -sp.oo) else side for side in (left, right))
        name, wrong = "zero in place of ∞", build(sp.Eq, *finite)
    else:
        simpler = min(
            left, right, key=lambda side: (side.has(sp.Integral, sp.Limit), sp.count_ops(side))
        )
        slip = build(sp.Mul, SLIP, build(sp.Add, sp.S.One, build(sp.Pow, simpler, sp.S(2))))
        name, wrong = "off by 1e-30", build(sp.Eq, left, build(sp.Add, right, slip))
    return {name: replace(formula, relation=wrong, slack=None)}
