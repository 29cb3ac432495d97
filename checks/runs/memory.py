"""Refusing a run that would not fit in memory, with the size that would."""

from bisect import bisect

from sympy import Symbol

from checks.runs.plan import Given, Plan
from derivation.iterations import NotRunnable
from derivation.printing import text
from numerics.validation import memory_limit

USABLE = 0.8
SHARES = 2**30
"""The sizes that would fit are sought among this many shares of those that were given."""


def require_room(plan: Plan, given: Given, rows: int) -> None:
    """Raise unless the plan fits in memory, with `rows` values like its last target."""

    def needed(share: float, rows: int = rows) -> float:
        scaled = {**given, **{v: max(1, int(share * given[v])) for v in sizes}}
        peak, _, cells = plan.cost(scaled)
        return 8.0 * (peak + rows * cells)

    sizes = [v for v in plan.program.system.sizes if isinstance(v, Symbol) and v in given]
    limit = USABLE * memory_limit()
    if needed(1) <= limit:
        return
    remedies = []
    if share := bisect(range(1, SHARES), limit, key=lambda k: needed(k / SHARES)) / SHARES:
        remedies.append(", ".join(f"{text(v)} = {int(share * given[v]):,}" for v in sizes))
    if (fewer := int((limit - needed(1, 0)) // (needed(1, 1) - needed(1, 0)))) > 0:
        remedies.append(f"{fewer:,} iteration{'s' if fewer > 1 else ''}")
    raise NotRunnable(
        f"It needs about {needed(1) / 1e9:,.0f} GB of memory, and this machine can spare "
        f"{limit / 1e9:,.0f} GB. "
        + (
            f"It would fit with {' or with '.join(remedies)}."
            if remedies
            else "Assume a smaller size."
        )
    )
