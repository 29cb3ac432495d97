"""Looking at one message of the first rung."""

from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from numerics import validation
from numerics.densities.factor import SlowDecay
from numerics.densities.shape import factor_message_moments
from numerics.errors import BadInput
from numerics.priors import L1, Prior
from numerics.rungs.full import require_room, sum_product_steps
from numerics.rungs.run import Model
from numerics.validation import Array


def factor_message(
    A: ArrayLike,
    y: ArrayLike,
    beta: float,
    iteration: int,
    points: ArrayLike,
    *,
    prior: Prior = L1(),
) -> Array:
    """Return the message from the first factor to the first variable in noiseless `sum_product`.

    It is given as a density at `points`, standardised to mean 0 and variance 1.
    """
    model, points = (
        Model.checked(A, y, beta, prior, 0.0, None),
        validation.real_array("points", points),
    )
    require_room(*model.A.shape)
    if not model.A[0].all():
        raise BadInput("the first row of A must have no zero entry")
    try:
        step = next(
            islice(sum_product_steps(model), validation.count("iteration", iteration, 0), None)
        )
        message = step.messages.get(0)
    except SlowDecay:
        message = None
    if message is None:
        raise BadInput("A has too few columns for its messages to be smooth")
    mean, variance, _ = factor_message_moments(message)

    def heights(standard: Array) -> Array:
        terms = mean[:, None] + np.sqrt(variance)[:, None] * standard.ravel()
        log_values = message.log_values(terms / message.row[:, None])[0][0]
        return np.exp(log_values - message.theta * mean[0]).reshape(standard.shape)

    whole, spacing = np.linspace(-16, 16, 641, retstep=True)
    return heights(points) / (heights(whole).sum() * spacing)
