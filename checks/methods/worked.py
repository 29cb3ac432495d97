"""A statement with a declared proof, each step of which is given, checked alone, or deduced."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import sympy as sp
from sympy.core.relational import Relational

from checks.claims import Settings, Shown, Statement, gathered
from checks.findings import Finding, Step, Verdict
from checks.methods.conjunction import AllOf
from checks.methods.steps import with_steps
from derivation.language.preamble import Preamble
from derivation.lemmas.graph import INDICES, N, by_entries, n
from derivation.printing import latex, text
from derivation.proofs.algebra import Growth, plain
from derivation.proofs.rewriting import Relation, follows


class Because:
    """A step: its rule, and one or more relations in LaTeX.

    It is deduced from the earlier relations that it `uses`, which are put in in that order. A
    definition, a hypothesis or a theorem `cites` its source instead, and uses its own hypotheses. A
    step that stands by itself has a `check`, which makes a statement of each relation.
    """

    def __init__(
        self,
        why: str,
        *relations: str,
        uses: Sequence[str] = (),
        cites: str = "",
        check: Callable[[str], Statement] | None = None,
    ) -> None:
        self.why, self.relations, self.uses = why, relations, uses
        self.cites, self.check = cites, check


@dataclass(frozen=True)
class Worked(Statement):
    """A statement that holds only if its steps do. They replace those of its own proof."""

    preamble: Preamble
    lines: Sequence[Because]
    statement: Statement

    def show(self) -> Shown:
        return self.statement.show()

    def judge(self, settings: Settings) -> Finding:
        settings = replace(settings, wants_steps=False)
        if not (found := self.statement.judge(settings)).verdict.holds:
            return found
        return with_steps(found, self.steps(settings))

    def steps(self, settings: Settings) -> Iterator[Step]:
        numbers: dict[str, int] = {}
        for number, line in enumerate(self.lines, start=1):
            read = [_read(self.preamble, relation) for relation in line.relations]
            in_latex, in_text = ([f(own, as_typed=True) for own in read] for f in (latex, text))
            is_founded = numbers.keys() >= {*line.uses}
            verdict = self.verdict_on(line, settings) if is_founded else Verdict.INCONCLUSIVE
            uses = tuple(sorted({numbers[own] for own in line.uses if own in numbers}))
            yield Step(
                gathered(in_latex), "\n".join(in_text), line.why, verdict, line.cites, uses=uses
            )
            numbers |= dict.fromkeys(line.relations, number)

    def verdict_on(self, line: Because, settings: Settings) -> Verdict | None:
        if line.cites:
            return None
        if line.check:
            return AllOf(*map(line.check, line.relations)).judge(settings).verdict
        positive = {
            c.lhs for c in self.preamble.conditions() if isinstance(c, sp.Gt) and c.rhs >= 0
        }

        def translated(written: str) -> Relation:
            relation = _read(self.preamble, written)
            assert isinstance(relation, sp.Eq | sp.Le)
            left, right = (plain(by_entries(side), positive) for side in relation.args)
            return Relation(left, right, is_bound=isinstance(relation, sp.Le))

        growth = Growth(plain(N, positive), [plain(n, positive)])
        premises = list(map(translated, line.uses))
        holds = all(follows(translated(own), premises, INDICES, growth) for own in line.relations)
        return Verdict.PROVED if holds else Verdict.INCONCLUSIVE


@cache
def _read(preamble: Preamble, written: str) -> Relational:
    (link,) = preamble.links(written, on_runs=True)
    return link.relation
