"""The third rung without stored messages: each is recomputed from its two nodes' histories.

Two facts keep that cheap, and neither costs more than a rounding error.

- η moves by at most what its argument does, so x_{i→a} passes on a share A_ai² of any error in
  its last value. A few iterations back, the node's value is as good as the message.
- If a column's field is far enough inside the threshold, all of its messages are zero. Nothing
  earlier matters to it, and most columns are like that at most times.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numerics import kernels, validation
from numerics.kernels import replay
from numerics.priors.l1 import soft_threshold
from numerics.rungs.levels import Schedule, Seen
from numerics.sign_matrix import SignMatrix, packed, row_groups
from numerics.validation import Array

EPSILON = np.finfo(float).eps


class NodeStep(NamedTuple):
    residual: Array
    field: Array
    level: float
    estimate: Array
    reach: float
    """A bound on |A_ai z_{a→i}|, and so on how far any next message is from its node's value."""


def replayed_steps(A: Array | SignMatrix, y: Array, schedule: Schedule) -> Iterator[NodeStep]:
    one_pass, entry = _kernel_for(A)
    y, history = np.array(y), list[NodeStep]()
    # For each column, the iterations since its messages were all zero, and a bound on them.
    ages, sizes = np.zeros(A.shape[1], np.int64), np.zeros(A.shape[1])
    level = reaction = 0.0
    for t in count():
        residual, window = np.empty(len(y)), _window(history, ages, entry, len(y))
        tasks = [partial(one_pass, y, window, *span, residual) for span in row_groups(A.shape)]
        field = np.sum(kernels.side_by_side(tasks), axis=0)
        level = schedule(Seen(t, residual, level, reaction))
        estimate, slope = soft_threshold(field, level)
        reach = entry * (np.abs(residual).max() + entry * sizes)
        history.append(NodeStep(residual, field, level, estimate, float(reach.max())))
        yield history[-1]
        sizes = np.maximum(np.abs(field) + reach - level, 0)
        ages, reaction = np.where(sizes > 0, ages + 1, 0), slope.sum() / len(y)


def _window(
    history: list[NodeStep], ages: NDArray[np.int64], entry: float, rows: int
) -> replay.Window:
    depth, forgetting = min(1, len(history)), entry**2
    while depth < len(history):
        if forgetting * history[-depth - 1].reach <= EPSILON * history[-1].reach / entry:
            break
        depth, forgetting = depth + 1, min(forgetting * entry**2, 1e100)
    recent = history[len(history) - depth :]
    first = depth - np.minimum(ages, depth)
    live = np.argsort(first, kind="stable")[: np.count_nonzero(ages)]
    starts = history[-depth - 1].estimate[live] if depth < len(history) else np.zeros(len(live))
    return replay.Window(
        live.astype(np.uint32),
        first[live],
        starts,
        np.array([step.field[live] for step in recent]).reshape(depth, len(live)),
        np.array([step.residual for step in recent]).reshape(depth, rows),
        np.array([step.level for step in recent], dtype=np.float64),
    )


def _kernel_for(A: Array | SignMatrix) -> tuple[Callable[..., Array], float]:
    """Return the pass over rows and a bound on the entries. An array of ±c is packed into bits."""
    if isinstance(A, SignMatrix):
        bits, scale = packed(A)
    else:
        A, scale = np.ascontiguousarray(A), float(abs(A[0, 0]))
        bits = np.zeros((-(-len(A) // replay.ROWS), A.shape[1]), np.uint8)
        tasks = [partial(replay.pack, A, scale, bits, *span) for span in row_groups(A.shape)]
        if not (1e-150 < scale < 1e150 and all(kernels.side_by_side(tasks))):
            return partial(replay.dense_pass, A), _largest_entry(A)
    return partial(replay.signs_pass, bits, scale), scale


def _largest_entry(A: Array) -> float:
    flat = A.ravel()
    tasks = [partial(replay.largest_entry, flat[i:j]) for i, j in kernels.spans(A.size, A.size)]
    largest = float(np.max(kernels.side_by_side(tasks)))
    if not np.isfinite(largest):
        validation.real_array("A", A)
    return min(max(largest, 1e-150), 1e150)
