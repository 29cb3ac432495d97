"""A start has no correction, so at the first times a derivation may give something else."""

from collections.abc import Callable

from sympy import Basic, Expr, Mul, S

from derivation.cavity.rules import EdgeRules, Template
from derivation.cavity.terms import AtNode, Total, is_iterate_value, is_zero
from derivation.iterations.system import iterate_of


def time_of(head: Expr) -> Expr:
    """Return the time of an iterate or of a sum."""
    return head.times[0] if isinstance(head, Total) else iterate_of(head).time


def at_time(rules: EdgeRules, head: Expr, time: Expr) -> Expr:
    return Template((rules.counter,), head).at(time + rules.counter - time_of(head))


def early_times(rules: EdgeRules, head: Expr) -> list[Expr]:
    """List the early times at which a head is defined.

    A correction looks back at most once round the loop.
    """
    lags = [_lag(rules, formula.value) for formula in rules.table.steps.values()]
    last = max((task.times[0] for task in rules.table.starts), default=0) + max(
        sum(lags), 2 * max(lags)
    )
    times = map(S, range(min(rules.table.earliest.values()), last + 2))
    return [time for time in times if rules.has_value(at_time(rules, head, time))]


def exceptions(rules: EdgeRules, head: Expr, derive: Callable[[Expr], Basic]) -> list[Expr]:
    """List the head's times at which the derived sides are not those for a general t."""
    general, lag = Template((rules.counter,), derive(head)), time_of(head) - rules.counter
    starts = [
        t.times[0]
        for t in rules.table.starts
        if is_iterate_value(head) and t.symbol == iterate_of(head).symbol
    ]

    def is_usual(time: Expr) -> bool:
        pairs = zip(
            derive(at_time(rules, head, time)).args, general.at(time - lag).args, strict=True
        )
        return all(is_zero(own - usual) for own, usual in pairs)

    return [time for time in early_times(rules, head) if time in starts or not is_usual(time)]


def vanishes(rules: EdgeRules, term: Expr) -> bool:
    """Tell whether a start of 0 is a factor of the term. A run learns nothing from 0 = 0."""
    zeros = {
        (task.symbol, *task.times) for task, start in rules.table.starts.items() if start.value == 0
    }
    values = (factor for factor in Mul.make_args(term) if isinstance(factor, AtNode))
    return any((value.symbol, value.time) in zeros for value in values)


def _lag(rules: EdgeRules, value: Expr) -> int:
    lags = (rules.counter - time for _, time in rules.iterates_in(value))
    return max((int(lag) for lag in lags if lag.is_Integer), default=0)
