"""All rungs on one instance, from the same start."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.instances import Entries, draw
from numerics.priors import L1, GaussBernoulli
from numerics.priors.convex import Convex
from numerics.priors.l1 import soft_threshold
from numerics.rungs.approximate import AmpStep, amp_steps, posterior_steps
from numerics.rungs.edges import edge_steps, run_edges
from numerics.rungs.full import run_sum_product
from numerics.rungs.gaussian import run_gaussian
from numerics.rungs.levels import Schedule, parameter_free, tuned
from numerics.rungs.run import Denoiser, Model, collect
from numerics.validation import Array

DEFAULT_LAM, LASSO_NOISE = 0.3, 0.1


def basis_pursuit_model(
    rng: np.random.Generator,
    size: int,
    delta: float,
    rho: float,
    beta: float,
    entries: Entries = "signs",
) -> Model:
    """Draw a random noiseless problem, started from Gaussian messages.

    From the Laplace prior itself the first threshold would go to 0 as β grows. This start puts
    it a little above the first field's noise, √ρ. The factor is irrational so that no field,
    which ±1 entries confine to a lattice, lands exactly on a kink.
    """
    A, y, _ = draw(rng, size, delta, rho, entries)
    return Model(A, y, beta, L1(), start=np.sqrt(np.pi * rho / 2) * len(y) / size)


def lasso_model(
    rng: np.random.Generator,
    size: int,
    delta: float,
    rho: float,
    beta: float,
    lam: float = DEFAULT_LAM,
) -> Model:
    """Return the same problem with some noise in y, under the Lasso's measure."""
    model = basis_pursuit_model(rng, size, delta, rho, beta)
    y = model.y + LASSO_NOISE * rng.standard_normal(len(model.y))
    return Model(model.A, y, beta, L1(lam), noise=1, start=model.first_level * delta / (2 * lam))


def bayes_model(
    rng: np.random.Generator, size: int, delta: float, rho: float, beta: float
) -> Model:
    """Signal and noise drawn from the model itself. Later coordinates are less often zero."""
    A = draw(rng, size, delta, rho).A
    prior = GaussBernoulli(np.minimum(delta * rho * np.linspace(0.5, 1.5, size), 1))
    signal = (rng.random(size) < prior.density) * rng.standard_normal(size)
    return Model(A, A @ signal + rng.standard_normal(len(A)) / np.sqrt(beta), beta, prior, noise=1)


@dataclass(frozen=True, eq=False)
class Ladder:
    """Each rung's estimates, of shape (T, N), computed when first asked for."""

    model: Model
    iterations: int
    onsager: bool = True
    alpha: float | None = None
    """At β = ∞, threshold at α standard deviations instead of by the paper's recursion."""
    on_iteration: Callable[[], None] = lambda: None
    """Called after each iteration of the first rung, which takes nearly all the time."""

    @cached_property
    def densities(self) -> Array:
        return run_sum_product(self.model, self.iterations, self.on_iteration).estimates

    @cached_property
    def gaussians(self) -> Array:
        return run_gaussian(self.model, self.iterations).estimates

    @cached_property
    def edges(self) -> Array:
        A, y = self.model.A, self.model.y
        if self._threshold is soft_threshold:
            return run_edges(A, y, self._schedule, self.iterations).estimates
        steps = edge_steps(A, y, self._schedule, self._threshold)
        return collect(steps, self.iterations, A.shape[1]).estimates

    @cached_property
    def nodes(self) -> Array:
        return collect(self.node_steps(), self.iterations, self.model.A.shape[1]).estimates

    @cached_property
    def nodes_at_beta(self) -> Array:
        steps = posterior_steps(self.model, onsager=self.onsager)
        return collect(steps, self.iterations, self.model.A.shape[1]).estimates

    def node_steps(self) -> Iterator[AmpStep]:
        A, y = self.model.A, self.model.y
        return amp_steps(A, y, self._schedule, self._threshold, onsager=self.onsager)

    @property
    def _threshold(self) -> Denoiser:
        prior = self.model.prior
        return prior.threshold if isinstance(prior, Convex) else soft_threshold

    @property
    def _schedule(self) -> Schedule:
        if self.alpha is not None:
            return tuned(self.alpha)
        prior = self.model.prior
        assert isinstance(prior, L1 | Convex), "only a penalty has a proximal map"
        weight = float(prior.weight) if isinstance(prior, L1) else 1.0
        return parameter_free(weight * self.model.first_level, weight * self.model.noise)
