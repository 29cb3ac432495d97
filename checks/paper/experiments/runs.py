"""The messages and node values of single runs."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

import numpy as np

from checks.methods.measured.experiment import Experiment, Observation
from numerics.ladder import basis_pursuit_model
from numerics.priors.l1 import soft_threshold
from numerics.rungs.approximate import AmpStep
from numerics.rungs.edges import edge_steps
from numerics.rungs.gaussian import gaussian_steps
from numerics.rungs.levels import fixed, parameter_free
from numerics.rungs.run import Model
from numerics.validation import Array

DELTA, RHO, BETA = 0.5, 0.2, 3.0
SETTING = f"δ = {DELTA}, ρ = {RHO}"
STEPS = 4
MIDDLE = "The paper fixes no such numbers, and these lie well inside the region of recovery."
START = (
    f"{MIDDLE} Messages start as Gaussians, since from the Laplace prior the first threshold "
    "would go to 0 as β grows."
)
X_EDGE, Z_EDGE = r"x^t_{i \to a}", r"z^t_{a \to i}"
TAU_EDGE, TAU_HAT_EDGE, LEVEL = r"\tau^t_{i \to a}", r"\hat\tau^t_{a \to i}", r"\hat\tau^t"


def model(rng: np.random.Generator, size: int) -> Model:
    return basis_pursuit_model(rng, size, DELTA, RHO, BETA)


def gaussian_run(rng: np.random.Generator, size: int) -> Observation:
    problem = model(rng, size)
    names = {X_EDGE: "x", TAU_EDGE: "tau", Z_EDGE: "z", TAU_HAT_EDGE: "tau_hat"}
    data = history(problem, gaussian_steps(problem), names)
    return data | {LEVEL: data[TAU_HAT_EDGE].mean(axis=(1, 2))}


def edge_run(
    rng: np.random.Generator,
    size: int,
    smooth: bool = False,
    steps: int = STEPS,
    messages: bool = True,
) -> Observation:
    """Observe edge messages, and the node values that go with them. u is the whole sum in η."""
    problem = model(rng, size)
    first = problem.first_level
    denoise = _rounded_threshold if smooth else soft_threshold
    schedule = fixed(np.full(steps, first)) if smooth else parameter_free(first)
    names = {"z^t": "residual", "u^t": "field", LEVEL: "level", "x^t": "estimate"}
    if messages:
        names |= {X_EDGE: "x", Z_EDGE: "z"}
    data = history(problem, edge_steps(problem.A, problem.y, schedule, denoise), names, steps)
    levels = data[LEVEL]
    return data | {
        "x^t": np.vstack([np.zeros(size), data["x^t"]]),
        r"\eta": lambda u, time: denoise(u, levels[int(time)])[0],
        r"\eta'": lambda u, time: denoise(u, levels[int(time)])[1],
    }


def amp_run(problem: Model, steps: Iterable[AmpStep]) -> dict[str, Any]:
    """Observe AMP, with the classical bound N·eps·Σ|terms| on a matrix product's rounding error."""
    data = history(problem, steps, {"x^t": "x", "z^t": "z", LEVEL: "level"})
    entries = np.abs(problem.A)
    row_sum = max(entries.sum(axis=0).max(), entries.sum(axis=1).max())
    largest = max(np.abs(data[name]).max() for name in ("x^t", "z^t", "y"))
    return data | {r"\epsilon": max(entries.shape) * np.finfo(float).eps * row_sum * largest}


def against_amp(setting: str, run: Callable[[np.random.Generator, int], Observation]) -> Experiment:
    return Experiment(
        f"The rules, compiled, against the fast AMP at {setting}. ε bounds the rounding error.",
        MIDDLE,
        run,
        sizes=((100,), (100, 400), (100, 400, 1600)),
    )


def history(
    problem: Model, steps: Iterable[Any], names: dict[str, str], count: int = STEPS
) -> dict[str, Any]:
    """Stack each field of the first steps over time, beside the problem's own data."""
    taken = list(islice(steps, count))
    stacked = {
        key: np.array([getattr(step, name) for step in taken]) for key, name in names.items()
    }
    # A rule may look one step back and one ahead.
    return {"t": range(1, count - 1), **system_of(problem), **with_source_first(stacked)}


def system_of(problem: Model) -> dict[str, Any]:
    n, N = problem.A.shape
    return {
        "A": problem.A,
        "y": problem.y,
        "n": n,
        "N": N,
        r"\beta": problem.beta,
        r"\delta": n / N,
    }


def with_source_first(data: dict[str, Any]) -> dict[str, Any]:
    """Transpose x_{i→a}, which is written with i first, though the rungs keep it at [a, i]."""
    return data | {name: np.asarray(data[name]).mT for name in (X_EDGE, TAU_EDGE) if name in data}


def _rounded_threshold(u: Array, b: Array | float) -> tuple[Array, Array]:
    """Return u − b·tanh(u/b), a soft threshold with rounded corners, and its derivative."""
    pull = np.tanh(u / b)
    return u - b * pull, pull**2
