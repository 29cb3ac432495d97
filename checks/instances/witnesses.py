"""A failing instance, made small enough to check by hand, and written out."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np
import sympy as sp
from flint import arb, ctx, fmpq
from sympy import Basic, Expr

from checks.evaluation.comparison import PRECISIONS
from checks.evaluation.enclosure import compiled
from checks.evaluation.outcomes import Outcome, Place, Status, Tested
from checks.instances.exact import at_place, values_of
from checks.instances.problem import Instance, Problem, Sizes, length_at
from checks.instances.screening import InstanceScreen
from derivation.arrays.arbitrary import Choice
from derivation.printing import text
from derivation.terms.arrays import Array
from derivation.terms.binders import substitute
from derivation.terms.building import map_parts
from derivation.terms.lowering import Entries
from derivation.terms.names import name_of
from derivation.terms.sorts import Span
from numerics.precise.balls import NoEnclosure, Value

INTEGERS, DRAWS, MOST_SIMPLIFIED, LONGEST = (0, 0, 1, 1, -1, 2), 200, 30, 12


def shrink(
    problem: Problem,
    failure: Tested[Instance],
    smaller: Sequence[Sizes],
    test: Callable[[Instance, Sequence[Place]], Outcome],
    rng: np.random.Generator,
) -> Iterator[Tested[Instance]]:
    """Yield ever simpler failures: one in small integers if possible, then entry by entry."""
    for instance, place in _suspects_in_integers(problem, [*smaller, failure.point.sizes], rng):
        if (outcome := test(instance, [place])).status is Status.FAILS:
            yield (failure := Tested(instance, outcome))
            break
    for name, array in failure.point.raw.items():
        for index in list(np.ndindex(array.shape))[:MOST_SIMPLIFIED]:
            x = float(array[index])
            for plain in dict.fromkeys((0, 1, round(x), float(f"{x:.1g}"), float(f"{x:.3g}"), x)):
                if plain == x:
                    break
                changed = failure.point.raw[name].copy()
                changed[index] = plain
                instance = Instance(failure.point.sizes, {**failure.point.raw, name: changed})
                if (outcome := test(instance, [failure.outcome.place])).status is Status.FAILS:
                    yield (failure := Tested(instance, outcome))
                    break


def _suspects_in_integers(
    problem: Problem, candidates: Sequence[Sizes], rng: np.random.Generator
) -> Iterator[tuple[Instance, Place]]:
    for sizes in () if problem.has_integrals else candidates:
        screen = InstanceScreen(problem, sizes, rng)
        if screen.entries <= 4 * MOST_SIMPLIFIED:
            raws = [
                screen.named(
                    [rng.choice(INTEGERS, s).astype(float) for s in screen.shapes.values()]
                )
                for _ in range(DRAWS)
            ]
            with suppress(NoEnclosure):
                yield from screen.suspects(raws, screen.survey(raws))[:2]


def describe(problem: Problem, tested: Tested[Instance], choice: Choice) -> dict[str, str]:
    """Write out the sizes, the values, the chosen functions and the indices of an instance."""
    instance, outcome = tested
    with ctx.workprec(PRECISIONS[0]):
        at = at_place(problem.claim, values_of(problem, instance), outcome.place)
        internal = [v for v in problem.shapes if name_of(v).is_internal]
        scales = {v: sp.Rational(_format(at[v], 15)) for v in internal if not problem.shapes[v]}
        found = {text(v): str(at[v]) for v in problem.sizes if not name_of(v).is_internal}
        for v, shape in problem.shapes.items():
            if not (v.is_Dummy or v in internal):
                start = [
                    f" from {length_at(n.first, instance.sizes)}"
                    for n in shape
                    if isinstance(n, Span)
                ]
                found[text(Array(v, *shape)) + "".join(start[:1])] = _format(at[v])
        found |= {
            text(f): _formula(substitute(value, scales)) for f, value in choice.functions.items()
        }
        for label, table in choice.tables.items():
            if table.free_symbols <= at.keys():
                found[text(label)] = _format(compiled(Entries().table(table))(at))
        indices = [index for index, *_ in problem.claim.ranges]
        found |= {
            text(i): str(at[i]) for i in indices if not (i.is_Dummy or name_of(i).is_internal)
        }
        entry = ", ".join(str(at[i]) for i in indices if i.is_Dummy)
        return found | ({"entry": f"({entry})"} if entry else {})


def _formula(function: Expr) -> str:
    return text(_folded(function), as_typed=True) if function.has(Array) else text(function.doit())


def _folded(term: Basic) -> Basic:
    """Work out the numbers in a formula, and drop what a zero multiplies. Its sums stay sums."""
    term = map_parts(_folded, term)
    if isinstance(term, sp.Sum) and term.function == 0:
        return sp.S.Zero
    is_arithmetic = isinstance(term, sp.Add | sp.Mul | sp.Pow | sp.Abs | sp.Max | sp.sign)
    return term.func(*term.args) if is_arithmetic else term


def _format(value: Value | np.ndarray, digits: int = 6) -> str:
    if isinstance(value, np.ndarray):
        is_long = len(value) > LONGEST
        parts = [_format(part) for part in value[: 4 if is_long else None]]
        if is_long:
            parts.append(f"… ({len(value)} in all)")
        return f"[{', '.join(parts)}]"
    if isinstance(value, fmpq) and value.height_bits() <= 12 and _is_plain(int(value.q)):
        return str(value)
    return f"{float(arb(value)):.{digits}g}"


def _is_plain(denominator: int) -> bool:
    """Say whether a fraction reads better than a decimal, as 3/4 and 1/12 do, and 7/20 does not."""
    return denominator <= 9 or 1000 % denominator != 0
