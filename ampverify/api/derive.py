"""AMP for a user's own penalty."""

import re
from functools import cached_property

import sympy as sp
from sympy import Expr

from ampverify.api.session import Formulas, Session
from ampverify.judging import ledger_of
from ampverify.ledger import Ledger
from ampverify.output.derivation_lines import Results
from ampverify.output.derivation_text import as_latex, as_markdown, as_text
from checks.claims import Declaration, Settings
from checks.derived.claims import declarations
from checks.derived.convexity import find_jump, minimiser
from checks.derived.iterations import RULES, START
from checks.derived.penalty import SPIKES, UserPenalty
from checks.paper.rules import GRAPH
from checks.processes.deadline import DeadlineMissed, deadline
from checks.processes.pool import Pool
from derivation.family import closed_forms, kink_limits, proximal_map, weight
from derivation.internal_errors import describe, library_gave_up
from derivation.language import Unknown, Unread
from derivation.language.parsing.source import Source
from derivation.language.statements import expressions_in
from derivation.printing import text
from derivation.printing.as_latex import latex
from derivation.symbols import s, x
from numerics.errors import BadInput
from numerics.precise.balls import NoEnclosure
from numerics.priors import Prior

SECONDS = 120
LOOKS_LIKE_A_LAW = re.compile(r"delta|δ|Dirac|Bernoulli|Normal|N\W?\(|\|_\{?0")


def derive(penalty: str, assume: Formulas = ()) -> "Derivation":
    """Repeat the paper's derivation for exp(−βJ(s)), with J in LaTeX or plain typing.

    `assume` gives a domain ("s >= 0") or the value of a parameter ("lambda = 2"). Parameters
    without a value stay symbolic, and are taken to be positive.

    >>> from derivation.symbols import b
    >>> derive("|s| + s^2/2").threshold.subs(b, 1).subs(x, 5)
    2
    """
    if not isinstance(penalty, str):
        raise TypeError(f"penalty must be a string such as '|s| + s^2/2', not {penalty!r}")
    scope = Session(assume).reader.scope
    hint = f" {SPIKES}" if LOOKS_LIKE_A_LAW.search(penalty) else ""
    try:
        with deadline(SECONDS):
            readings = expressions_in(Source(penalty.strip("$ "), typed=True), scope, s)
            first, *others = (UserPenalty.of(found.value, found.conditions) for found in readings)
            if not all(map(first.is_same, others)):
                ways = " or ".join(dict.fromkeys(found.way for found in readings))
                raise Unknown(f"It is ambiguous. Write {ways}, or assume what settles it.")
            return Derivation(first, readings[0].notes)
    except (Unread, Unknown) as problem:
        raise BadInput(f"in the penalty: {problem}{hint}") from None
    except NoEnclosure:
        raise BadInput(
            f"the penalty uses a function that cannot be differentiated here.{hint}"
        ) from None
    except DeadlineMissed:
        raise BadInput(
            f"SymPy needs more than {SECONDS} s for this penalty; give its parameters values"
        ) from None
    except Exception as error:
        if not library_gave_up(error):
            raise
        raise BadInput(f"SymPy cannot handle this penalty ({describe(error)}).{hint}") from None


class Derivation:
    """`mean`, `variance`, `threshold` and `slope` are F_β, G_β, η and η′, in symbols x, b and beta.

    They are closed forms for a convex, piecewise quadratic penalty, or else their definitions.
    """

    def __init__(self, penalty: UserPenalty, notes: list[str]) -> None:
        penalty.require_finite_mass()
        self._penalty, self._jump, self._notes = penalty, find_jump(penalty), notes
        self._is_closed = penalty.is_quadratic and not self._jump
        self._kinks: list[tuple[Expr, Expr]] = []
        if self._is_closed:
            _, self.mean, self.variance = closed_forms(penalty.J)
            self.threshold, self.slope = proximal_map(penalty.J)
            self._kinks = kink_limits(penalty.J)
            return
        mass, first, second = (
            sp.Integral(s**k * weight(penalty.formula), (s, penalty.lower, penalty.upper))
            for k in range(3)
        )
        self.mean, self.variance = first / mass, second / mass - (first / mass) ** 2
        self.threshold = minimiser(penalty)
        self.slope = sp.Derivative(self.threshold, x)

    @cached_property
    def prior(self) -> Prior:
        """The prior ∝ exp(−βJ), for `moments`, the rungs, the solvers and `check_moments`."""
        if self._jump:
            raise BadInput("a penalty that is not convex gives no prior; see the ledger")
        if parameters := self._penalty.parameters:
            name = latex(parameters[0])
            raise BadInput(f"a prior needs a value for {name}, as in assume='{name} = 1'")
        return self._penalty.prior()

    @cached_property
    def ledger(self) -> Ledger:
        """The claims of the derivation, checked when first asked for."""
        return ledger_of(self._claims(), Settings(), Pool(), None)

    def _claims(self) -> list[Declaration]:
        return list(declarations(self._penalty, self._jump))

    def _results(self) -> Results:
        return Results(
            self._penalty,
            self._is_closed,
            not self._jump,
            self.threshold,
            self.slope,
            self._kinks,
            GRAPH.rules(RULES, START),
            self._notes,
        )

    def latex(self) -> str:
        """The results to paste into a paper, marked so that `ampverify check` tests them."""
        return as_latex(self._results())

    def __str__(self) -> str:
        return as_text(self._results())

    def __repr__(self) -> str:
        return f"<Derivation for J(s) = {text(self._penalty.formula)}>"

    def _repr_markdown_(self) -> str:
        return as_markdown(self._results())
