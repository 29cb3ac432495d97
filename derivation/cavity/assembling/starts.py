"""A start has no correction, so at the first times a derivation may give something else."""

from collections.abc import Callable

from sympy import Basic, Expr, Mul, S

from derivation.cavity.rules import EdgeRules, Formula
from derivation.cavity.terms import AtNode, Total, is_dated, is_zero
from derivation.iterations.system import parts_of


def time_of(head: Expr) -> Expr:
    """Of an iterate or a sum."""
    return head.args[1][0] if isinstance(head, Total) else parts_of(head)[1]


def at_time(rules: EdgeRules, head: Expr, time: Expr) -> Expr:
    return Formula((rules.counter,), head).at(time + rules.counter - time_of(head))


def early_times(rules: EdgeRules, head: Expr) -> list[Expr]:
    """Those at which it has a value. A correction looks back at most once round the loop."""
    lags = [_lag(rules, formula.value) for formula in rules.rules.values()]
    last = max((task.times[0] for task in rules.starts), default=0) + max(sum(lags), 2 * max(lags))
    times = map(S, range(min(rules.earliest.values()), last + 2))
    return [time for time in times if rules.has_value(at_time(rules, head, time))]


def exceptions(rules: EdgeRules, head: Expr, derive: Callable[[Expr], Basic]) -> list[Expr]:
    """The head's times at which the sides that are derived are not those for a general t."""
    general, lag = Formula((rules.counter,), derive(head)), time_of(head) - rules.counter
    starts = [t.times[0] for t in rules.starts if is_dated(head) and t.name == parts_of(head)[0]]

    def is_usual(time: Expr) -> bool:
        pairs = zip(
            derive(at_time(rules, head, time)).args, general.at(time - lag).args, strict=True
        )
        return all(is_zero(own - usual) for own, usual in pairs)

    return [time for time in early_times(rules, head) if time in starts or not is_usual(time)]


def vanishes(rules: EdgeRules, term: Expr) -> bool:
    """Whether a start of 0 is a factor of it. A run learns nothing from 0 = 0."""
    zeros = {(task.name, *task.times) for task, start in rules.starts.items() if start.value == 0}
    values = (factor for factor in Mul.make_args(term) if isinstance(factor, AtNode))
    return any(value.args[:2] in zeros for value in values)


def _lag(rules: EdgeRules, value: Expr) -> int:
    lags = (rules.counter - time for _, time in rules.iterates_in(value))
    return max((int(lag) for lag in lags if lag.is_Integer), default=0)
