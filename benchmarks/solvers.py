"""The solvers against their peers, on one thread.

Each peer gets the layout it prefers, and the loosest of its own tolerances that reaches the
accuracy asked for, as measured here. Our times include the input checks and the certificate.
"""

import json
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import celer
import numpy as np
import skglm
import spgl1
from numpy.linalg import norm
from release import ROOT, python, trees
from scipy.signal import lfilter
from sklearn import linear_model
from threadpoolctl import threadpool_limits
from timing import Row, race

import ampverify as av

PEERS = {"scikit-learn": linear_model.Lasso, "celer": celer.Lasso, "skglm": skglm.Lasso}
SIZES, LAMS = (1000, 3160), (0.1, 0.01)
TOLERANCES = [10 ** (-k / 2) for k in range(11, 32)]


def problem(n: int, correlation: float = 0) -> tuple[Any, Any, Any]:
    """Return A, a sparse signal and its noisy measurements."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((n, 2 * n)) / np.sqrt(n)
    A = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], A)
    signal = rng.permutation(np.pad(rng.standard_normal(n // 5), (0, 2 * n - n // 5)))
    return A, signal, A @ signal + 0.01 * rng.standard_normal(n)


def relative_gap(A: Any, y: Any, lam: float, x: Any) -> float:
    residual = y - A @ x
    dual = residual * min(1, lam / np.abs(A.T @ residual).max())
    cost = lam * norm(x, 1) + residual @ residual / 2
    return float(1 - (y @ dual - dual @ dual / 2) / cost)


def loosest(solve: Callable[[float], Any], good: Callable[[Any], bool]) -> Callable[[], Any]:
    return partial(solve, next(tol for tol in TOLERANCES if good(solve(tol))))


def lasso_row(n: int, lam: float, target: float | None, correlation: float = 0) -> Row:
    A, _, y = problem(n, correlation)
    by_columns = np.asfortranarray(A)

    def fit(peer: Any, tol: float) -> Any:
        return (
            peer(alpha=lam / n, fit_intercept=False, tol=tol, max_iter=10_000)
            .fit(by_columns, y)
            .coef_
        )

    def good(x: Any) -> bool:
        return relative_gap(A, y, lam, x) <= 1e-8

    peers = [loosest(partial(fit, peer), good) for peer in PEERS.values()]
    (ours, *theirs), (found, *_) = race(
        lambda: av.lasso(A, y, lam), *peers, rounds=20 if target else 2
    )
    assert found.converged
    assert good(found.x)
    best, name = min(zip(theirs, PEERS, strict=True))
    columns = f", correlated at {correlation}" if correlation else ""
    return _row(f"`lasso`, {n:,} × {2 * n:,}, λ = {lam}{columns}", ours, best, name, target)


def pursuit_row(n: int, target: float | None) -> Row:
    A, signal, _ = problem(n)
    y = A @ signal

    def good(x: Any) -> bool:
        return bool(norm(x - signal) <= 1e-6 * norm(signal))

    peer = loosest(lambda tol: spgl1.spg_bp(A, y, opt_tol=tol, bp_tol=tol)[0], good)
    (ours, theirs), (found, _) = race(
        lambda: av.basis_pursuit(A, y), peer, rounds=10 if target else 2
    )
    assert found.converged
    assert good(found.x)
    return _row(f"`basis_pursuit`, {n:,} × {2 * n:,}", ours, theirs, "spgl1", target)


def _row(work: str, ours: float, theirs: float, name: str, target: float | None) -> Row:
    measured = f"{theirs / ours:.2g}× {name} ({1000 * ours:.0f} ms)"
    return (
        Row(work, measured, f"{target}×", theirs / ours >= target)
        if target
        else Row(work, measured)
    )


def own_times() -> list[float]:
    """Time the rows without correlation, with whichever ampverify is first on the path."""
    runs = []
    for n in SIZES:
        A, signal, y = problem(n)
        runs += [partial(av.lasso, A, y, lam) for lam in LAMS]
        runs.append(partial(av.basis_pursuit, A, A @ signal))
    with threadpool_limits(1):
        return race(*runs, rounds=5)[0]


def correlated_row() -> Row:
    """Time correlated columns, and check that the other rows are no slower than the release."""
    row = lasso_row(1000, 1.0, 1, correlation=0.8)
    script = f"import sys; sys.path.append({str(ROOT / 'benchmarks')!r}); import solvers; "
    with trees() as both:
        times = [
            [json.loads(python(tree, "-c", script + "print(solvers.own_times())")) for tree in both]
            for _ in range(4)
        ]
    ratios = np.divide(*np.min(times, axis=0))
    others = f"the six rows above take {ratios.min():.2f} to {ratios.max():.2f}× the release's time"
    is_met = bool(row.met and ratios.max() <= 1)
    return Row(row.work, f"{row.measured}; {others}", "1×, 1×", is_met)


def solver_rows() -> Iterator[Row]:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for n, (for_lasso, for_pursuit) in zip(SIZES, [(1.5, 8), (None, None)], strict=True):
            yield from (lasso_row(n, lam, for_lasso) for lam in LAMS)
            yield pursuit_row(n, for_pursuit)
        yield correlated_row()
