"""Testing a user's own denoiser or AMP."""

from collections.abc import Callable
from typing import Any

from ampverify.ledger import Ledger
from checks.claims import Claim, Declaration, Settings, judge
from checks.code.denoiser import Denoiser, wrong_denoisers
from checks.code.diagnosis import Diagnosed
from checks.code.iteration import Iteration, wrong_iterations
from checks.findings import Heading
from numerics import validation
from numerics.errors import BadInput
from numerics.priors import L1, Prior
from numerics.priors.base import checked_prior

# The derived priors, which serve as the first reference, are good to this.
SMALLEST_TOLERANCE = 1e-9


def check_moments(
    function: Callable[..., Any],
    prior: Prior = L1(),
    *,
    tolerance: float = 1e-6,
    max_beta: float = 1e12,
) -> Ledger:
    """Test `function(x, b, beta) -> (F, G)` against high precision, over β, kinks and tails.

    The finding gives the worst point, and the largest β up to which every error is within the
    relative `tolerance`.
    """
    if checked_prior(prior).shape:
        raise BadInput("prior must have one set of parameters, not one for each coordinate")
    if not SMALLEST_TOLERANCE <= validation.positive("tolerance", tolerance) <= 0.1:
        raise BadInput(f"tolerance must be from {SMALLEST_TOLERANCE:g} to 0.1, not {tolerance:g}")
    if not 0.01 <= validation.positive("max_beta", max_beta) <= 1e15:
        raise BadInput(f"max_beta must be from 0.01 to 1e15, not {max_beta:g}")
    statement = Denoiser(function, prior, tolerance, max_beta)
    return _ledger(
        "moments",
        function,
        "The denoiser gives F_β and G_β",
        Claim(Diagnosed(statement), wrong_denoisers(statement)),
    )


def check_amp(function: Callable[..., Any]) -> Ledger:
    """Run `function(A, y, thresholds) -> (T, N) array` beside AMP, and diagnose any departure.

    The function may pick its own thresholds, and then need not take that argument.
    """
    return _ledger(
        "amp", function, "The function is AMP", Claim(Iteration(function), wrong_iterations())
    )


def _ledger(id: str, function: object, title: str, claim: Claim) -> Ledger:
    if not callable(function):
        raise TypeError(f"function must be callable, not {function!r}")
    heading = Heading(id, "", getattr(function, "__name__", "function"), title)
    return Ledger([judge(Declaration(heading, lambda: claim), Settings())], Settings())
