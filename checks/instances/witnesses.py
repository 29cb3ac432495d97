"""A failing instance, made small enough to check by hand, and spelled out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, ctx, fmpq
from sympy import Expr

from checks.evaluation.comparison import PRECISIONS
from checks.findings import Witness
from checks.instances.exact import Kind, Outcome, at_place, values_of
from checks.instances.problem import Instance, Problem, Sizes
from checks.instances.screening import Screen
from derivation.arrays.nodes import Array, Span
from derivation.printing import text
from derivation.scalars.unevaluated import substitute
from numerics.precise.balls import NoEnclosure, Value

Failure = tuple[Instance, Outcome]
Test = Callable[..., Outcome]

WHOLE_NUMBERS, TRIALS, MOST_SIMPLIFIED, LONGEST = (0, 0, 1, 1, -1, 2), 200, 30, 12


def shrunk(
    problem: Problem,
    failure: Failure,
    smaller: Sequence[Sizes],
    test: Test,
    rng: np.random.Generator,
) -> Iterator[Failure]:
    """Ever plainer failures: in small whole numbers if there is one, and then entry by entry."""
    for instance, *places in _in_whole_numbers(problem, [*smaller, failure[0].sizes], rng):
        if (outcome := test(instance, places)).kind is Kind.FAILS:
            yield (failure := (instance, outcome))
            break
    for name, array in failure[0].raw.items():
        for place in list(np.ndindex(array.shape))[:MOST_SIMPLIFIED]:
            x = float(array[place])
            for plain in dict.fromkeys((0, 1, round(x), float(f"{x:.1g}"), float(f"{x:.3g}"), x)):
                changed = failure[0].raw[name].copy()
                if plain == changed[place]:
                    break
                changed[place] = plain
                instance = Instance(failure[0].sizes, {**failure[0].raw, name: changed})
                if (outcome := test(instance, [failure[1].place])).kind is Kind.FAILS:
                    yield (failure := (instance, outcome))
                    break


def _in_whole_numbers(
    problem: Problem, settings: Sequence[Sizes], rng: np.random.Generator
) -> Iterator[tuple[Any, ...]]:
    for sizes in settings if not problem.has_integrals else ():
        screen = Screen(problem, sizes, rng)
        if screen.entries <= 4 * MOST_SIMPLIFIED:
            raws = [
                screen.named(
                    [rng.choice(WHOLE_NUMBERS, s).astype(float) for s in screen.shapes.values()]
                )
                for _ in range(TRIALS)
            ]
            with suppress(NoEnclosure):
                yield from list(screen.suspects(raws, screen.look(raws)))[:2]


def witness(problem: Problem, failure: Failure, functions: Mapping[Expr, Expr]) -> Witness:
    instance, outcome = failure
    return Witness(named(problem, instance, outcome, functions), *outcome.sides)


def named(
    problem: Problem, instance: Instance, outcome: Outcome, functions: Mapping[Expr, Expr]
) -> dict[str, str]:
    with ctx.workprec(PRECISIONS[0]):
        at = at_place(problem.claim, values_of(problem, instance), outcome.place)
        scales = {v: sp.Rational(_spelled(at[v], 17)) for v in problem.shapes if "#" in v.name}
        found = {text(v): str(at[v]) for v in problem.sizes}
        for v, shape in problem.shapes.items():
            if not (v.is_Dummy or v in scales):
                start = [
                    f" from {n.args[0].xreplace(instance.sizes)}"
                    for n in shape
                    if isinstance(n, Span)
                ]
                found[text(Array(v, *shape)) + "".join(start[:1])] = _spelled(at[v])
        found |= {text(f): _formula(substitute(value, scales)) for f, value in functions.items()}
        indices = [index for index, *_ in problem.claim.ranges]
        found |= {text(i): str(at[i]) for i in indices if not i.is_Dummy}
        entry = ", ".join(str(at[i]) for i in indices if i.is_Dummy)
        return found | ({"entry": f"({entry})"} if entry else {})


def _formula(function: Expr) -> str:
    return text(function, as_typed=True) if function.has(Array) else text(function.doit())


def _spelled(value: Value | np.ndarray, digits: int = 6) -> str:
    if isinstance(value, np.ndarray):
        parts = [_spelled(part) for part in value[:LONGEST]]
        rest = [f"… ({len(value)} in all)"] * (len(value) > LONGEST)
        return f"[{', '.join(parts[: 4 if rest else None] + rest)}]"
    if isinstance(value, fmpq) and value.height_bits() <= 12 and value.q <= 9:
        return str(value)
    return f"{float(arb(value)):.{digits}g}"
