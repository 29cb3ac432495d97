"""Our own update rules: read as an author's are, and then held against a run of a fast kernel."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp
from sympy import Symbol

from checks.claims import Settings, Shown, Statement
from checks.findings import Evidence, Finding, Verdict
from checks.methods.conjunction import AllOf
from checks.methods.measured.bound import Bound
from checks.methods.measured.experiment import Experiment, Measured
from checks.methods.measured.rate import Rate
from derivation.language import IllFormed
from derivation.language.preamble import Preamble
from derivation.lemmas.onsager import is_same_rule
from derivation.printing import latex, text
from derivation.printing.as_text import plain
from derivation.terms.building import build, minus
from derivation.terms.functions import Assigned

ROUNDING_ERROR = Symbol("epsilon", real=True)


@dataclass(frozen=True)
class Updates(Statement):
    preamble: Preamble
    rules: tuple[str, ...]
    starts: str
    test: Callable[["Updates"], Statement]
    """It turns rules that have a meaning into the statement that they are right."""
    context: tuple[str, ...] = ()
    """These rules are stated elsewhere, and run in the same loop."""
    derived: tuple[Assigned, ...] = ()
    """These are the rules from the exact route. To match them and pass the test is a proof."""

    def read(self) -> tuple[Assigned, ...]:
        if isinstance(self._reading, IllFormed):
            raise self._reading
        return self._reading

    @cached_property
    def _reading(self) -> tuple[Assigned, ...] | IllFormed:
        try:
            return self.preamble.rules((*self.rules, *self.context), self.starts)[: len(self.rules)]
        except IllFormed as problem:
            return problem

    def show(self) -> Shown:
        method = "update rules, by " + ("symbolic expansion" if self.derived else "a run")
        if isinstance(rules := self._reading, IllFormed):
            return Shown(self.rules, tuple(map(plain, self.rules)), method)
        in_latex, in_text = (tuple(f(r, as_typed=True) for r in rules) for f in (latex, text))
        return Shown(in_latex, in_text, method)

    def replacing(self, old: str, new: str) -> "Updates":
        """Return the same rules with one change, which makes a misprint or a control."""
        rules = tuple(rule.replace(old, new) for rule in self.rules)
        if rules == self.rules:
            raise ValueError(f"{old} does not occur in the rules")
        return replace(self, rules=rules)

    def judge(self, settings: Settings) -> Finding:
        if isinstance(rules := self._reading, IllFormed):
            return Finding(Verdict.ILL_FORMED, str(rules))
        test = self.test(self)
        found = test.judge(settings)
        tested = Evidence(f"Measured: {'; '.join(test.show().text)}.")
        found = replace(found, evidence=(tested, *found.evidence))
        return self._against_derivation(rules, found) if self.derived else found

    def _against_derivation(self, rules: tuple[Assigned, ...], found: Finding) -> Finding:
        same = all(is_same_rule(*pair) for pair in zip(rules, self.derived, strict=True))
        derivation = (Evidence(f"Derived: {text(rule)}.") for rule in self.derived)
        found = replace(found, evidence=(*derivation, *found.evidence))
        if same and found.verdict.holds:
            reason = "The expansion gives exactly these rules, and a run confirms them."
            return replace(found, verdict=Verdict.PROVED, reason=reason)
        if found.verdict.holds or (same and found.verdict.fails):
            reason = "The symbolic expansion and the run disagree."
            return replace(found, verdict=Verdict.INCONCLUSIVE, reason=reason)
        return found


def exactly(experiment: Experiment) -> Callable[[Updates], Statement]:
    """Make the test that a run obeys each rule to within its rounding error ε."""

    def within_rounding(rule: Measured) -> Bound:
        gap = build(sp.Abs, minus(*rule.relation.args))
        return Bound(replace(rule, relation=build(sp.Le, gap, ROUNDING_ERROR)))

    return lambda updates: AllOf(*map(within_rounding, _on_run(updates, "", experiment)))


def up_to(order: str, experiment: Experiment) -> Callable[[Updates], Statement]:
    """Make the test that a run obeys each rule up to a term such as O(1/N)."""
    return lambda updates: AllOf(*map(Rate, _on_run(updates, f" + {order}", experiment)))


def _on_run(updates: Updates, remainder: str, experiment: Experiment) -> Iterator[Measured]:
    for rule in updates.rules:
        (link,) = updates.preamble.links(rule + remainder, on_runs=True)
        yield Measured.of(link, experiment)
