"""Priors: each gives the mean and variance of the scalar posterior at (x, b, β)."""

from numerics.priors.base import Prior
from numerics.priors.discrete import Discrete
from numerics.priors.gauss_bernoulli import GaussBernoulli
from numerics.priors.gaussian import Gaussian
from numerics.priors.l1 import L1
from numerics.priors.posterior import moments

__all__ = ["L1", "Discrete", "GaussBernoulli", "Gaussian", "Prior", "moments"]
