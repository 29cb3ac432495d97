"""Runs of the rungs, laid out under the names of the paper's notation."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from checks.evaluation.arrays import Observation
from checks.methods.bound import error
from derivation import symbols
from derivation.lemmas.onsager import field
from derivation.notation import A, Smooth, level, t, tau_edge, tau_hat_edge, x, x_edge, y, z, z_edge
from numerics.ladder import basis_pursuit_model
from numerics.priors.l1 import soft_threshold
from numerics.rungs.approximate import amp_steps
from numerics.rungs.edges import edge_steps
from numerics.rungs.gaussian import gaussian_steps
from numerics.rungs.levels import fixed, parameter_free
from numerics.rungs.run import Model
from numerics.validation import Array

DELTA, RHO, BETA = 0.5, 0.2, 3.0
SETTING = f"δ = {DELTA}, ρ = {RHO}"
STEPS = 4


def model(rng: np.random.Generator, size: int) -> Model:
    return basis_pursuit_model(rng, size, DELTA, RHO, BETA)


def gaussian_run(rng: np.random.Generator, size: int) -> Observation:
    problem = model(rng, size)
    names = {x_edge: "x", tau_edge: "tau", z_edge: "z", tau_hat_edge: "tau_hat"}
    data = history(problem, gaussian_steps(problem), names)
    return data | {level: data[tau_hat_edge].mean(axis=(1, 2))}


def edge_run(
    rng: np.random.Generator,
    size: int,
    smooth: bool = False,
    steps: int = STEPS,
    messages: bool = True,
) -> Observation:
    """Edge messages, and the node values that go with them."""
    problem = model(rng, size)
    first = problem.first_level
    denoise = _rounded_threshold if smooth else soft_threshold
    schedule = fixed(np.full(steps, first)) if smooth else parameter_free(first)
    names = {z: "residual", field: "field", level: "level", x: "estimate"}
    if messages:
        names |= {x_edge: "x", z_edge: "z"}
    data = history(problem, edge_steps(problem.A, problem.y, schedule, denoise), names, steps)
    return data | {
        x: np.vstack([np.zeros(size), data[x]]),
        Smooth: lambda order, time, u: denoise(u, data[level][time.astype(int)])[order],
    }


def amp_run(rng: np.random.Generator, size: int) -> Observation:
    problem = model(rng, size)
    steps = amp_steps(problem.A, problem.y, parameter_free(problem.first_level))
    return with_rounding(history(problem, steps, {x: "x", z: "z", level: "level"}))


def history(
    problem: Model, steps: Iterable[Any], names: dict[Any, str], count: int = STEPS
) -> dict[Any, Any]:
    """The first steps' fields, each stacked over time, beside the problem's own data."""
    taken = list(islice(steps, count))
    n, N = problem.A.shape
    # A rule may look one step back and one ahead.
    fixed_data = {A: problem.A, y: problem.y, t: range(1, count - 1), symbols.n: n}
    scalars = {symbols.beta: problem.beta, symbols.delta: n / N}
    stacked = {
        key: np.array([getattr(step, name) for step in taken]) for key, name in names.items()
    }
    return fixed_data | scalars | stacked


def with_rounding(data: dict[Any, Any]) -> Observation:
    """Add the classical bound on the rounding error of a matrix product: N·eps·Σ|terms|."""
    entries = np.abs(data[A])
    row_sum = max(entries.sum(axis=0).max(), entries.sum(axis=1).max())
    largest = max(np.abs(data[name]).max() for name in (x, z, y))
    return data | {error: max(entries.shape) * np.finfo(float).eps * row_sum * largest}


def _rounded_threshold(u: Array, b: Array | float) -> tuple[Array, Array]:
    """u − b·tanh(u/b): soft thresholding with its corners rounded off, and its slope."""
    return u - b * np.tanh(u / b), np.tanh(u / b) ** 2
