"""Checks the derivation of approximate message passing, symbolically and numerically."""

from importlib import import_module
from typing import TYPE_CHECKING

from ampverify.installation import require_own_packages

if TYPE_CHECKING:
    from ampverify.checking import check, check_file
    from ampverify.ledger import Ledger, assert_holds
    from ampverify.paper import verify
    from numerics.evolution import bayes_transition, minimax_risk, phase_transition, state_evolution
    from numerics.priors import L1, Discrete, GaussBernoulli, Gaussian, moments
    from numerics.rungs import amp, edge_bp, gaussian_bp, sum_product
    from numerics.signs import SignMatrix
    from numerics.solvers import basis_pursuit, lasso, posterior_mean

__version__ = "0.1.0"

__all__ = [
    "L1",
    "Discrete",
    "GaussBernoulli",
    "Gaussian",
    "Ledger",
    "SignMatrix",
    "amp",
    "assert_holds",
    "basis_pursuit",
    "bayes_transition",
    "check",
    "check_file",
    "edge_bp",
    "gaussian_bp",
    "lasso",
    "minimax_risk",
    "moments",
    "phase_transition",
    "posterior_mean",
    "state_evolution",
    "sum_product",
    "verify",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "ampverify.checking": ("check", "check_file"),
    "ampverify.ledger": ("Ledger", "assert_holds"),
    "ampverify.paper": ("verify",),
    "numerics.evolution": (
        "bayes_transition",
        "minimax_risk",
        "phase_transition",
        "state_evolution",
    ),
    "numerics.priors": ("L1", "Discrete", "GaussBernoulli", "Gaussian", "moments"),
    "numerics.signs": ("SignMatrix",),
    "numerics.solvers": ("basis_pursuit", "lasso", "posterior_mean"),
    "numerics.rungs": ("amp", "edge_bp", "gaussian_bp", "sum_product"),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            require_own_packages()
            globals()[name] = getattr(import_module(module), name)
            return globals()[name]
    raise AttributeError(f"module 'ampverify' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
