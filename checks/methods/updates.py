"""Update rules: first whether they mean anything, then whether a run obeys them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy import Basic, Expr

from checks.claims import Settings, Shown, Statement
from checks.findings import Evidence, Finding, Verdict
from checks.methods.bound import Bound, error
from checks.methods.conjunction import AllOf
from checks.methods.experiment import Experiment
from checks.methods.rate import Rate
from checks.methods.wellformed import IllFormed, require_well_formed
from derivation.lemmas.sums import in_vector_form
from derivation.notation import At, Largest, Rms, Rule
from derivation.printing import latex, text

Test = Callable[[Sequence[Rule]], Statement]


@dataclass(frozen=True)
class Updates(Statement):
    rules: tuple[Rule, ...]
    given: Collection[Basic | type]
    """The symbols and terms that the rules may use without defining them."""
    test: Test
    """Turns well-formed rules into the statement that they are right."""
    context: tuple[Rule, ...] = ()
    """Rules stated elsewhere that run in the same loop."""
    derived: tuple[Rule, ...] = ()
    """The same rules from the exact route. To match them and pass the test is a proof."""

    def show(self) -> Shown:
        def lines(printer: Callable[[Basic], str], proportional: str) -> tuple[str, ...]:
            return tuple(
                f"{printer(left)} {proportional if isinstance(left, At) else '='} {printer(right)}"
                for left, right in self.rules
            )

        method = "well-formedness, then " + ("symbolic expansion" if self.derived else "a run")
        return Shown(lines(latex, r"\cong"), lines(text, "≅"), method)

    def replacing(self, old: Expr, new: Expr) -> "Updates":
        """The same rules with one change: a misprint, or a control."""
        rules = tuple(Rule(*sp.Tuple(*rule).xreplace({old: new})) for rule in self.rules)
        if rules == self.rules:
            raise ValueError(f"{text(old)} does not occur in the rules")
        return replace(self, rules=rules)

    def judge(self, settings: Settings) -> Finding:
        try:
            require_well_formed((*self.rules, *self.context), self.given)
        except IllFormed as problem:
            return Finding(Verdict.ILL_FORMED, str(problem))
        test = self.test(self.rules)
        found = test.judge(settings)
        tested = Evidence(f"Measured: {'; '.join(test.show().text)}.")
        found = replace(found, evidence=(tested, *found.evidence))
        return self._against_derivation(found) if self.derived else found

    def _against_derivation(self, found: Finding) -> Finding:
        same = all(
            sp.expand(in_vector_form(rule.left - rule.right) - (derived.left - derived.right)) == 0
            for rule, derived in zip(self.rules, self.derived, strict=True)
        )
        derivation = (
            Evidence(f"Derived: {text(left)} = {text(right)}.") for left, right in self.derived
        )
        found = replace(found, evidence=(*derivation, *found.evidence))
        if same and found.verdict.holds:
            reason = "The expansion gives exactly these rules, and a run confirms them."
            return replace(found, verdict=Verdict.PROVED, reason=reason)
        if found.verdict.holds or (same and found.verdict.fails):
            reason = "The symbolic expansion and the run disagree."
            return replace(found, verdict=Verdict.INCONCLUSIVE, reason=reason)
        return found


def exactly(experiment: Experiment) -> Test:
    """The run obeys each rule to within its rounding error."""
    return lambda rules: AllOf(
        *(Bound(Largest(left - right), error, experiment) for left, right in rules)
    )


def up_to_order(exponent: Expr, experiment: Experiment) -> Test:
    """The run obeys each rule up to O(size^exponent)."""
    return lambda rules: AllOf(
        *(Rate(Rms(left - right), exponent, experiment) for left, right in rules)
    )
