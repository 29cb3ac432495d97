"""The rungs and `moments`, against their plain twins."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numba
import numpy as np
from fft_convolution import extrapolated
from release import HUBER
from scipy.special import erfcx
from threadpoolctl import threadpool_limits
from timing import Row, alone, race

import ampverify as av
from checks.code.reference import precise_moments
from numerics import kernels
from numerics.instances import draw, sparse_signal
from numerics.kernels import compiler, replay

BETA, START = 3.0, 0.28
THRESHOLDS = av.state_evolution(av.Discrete([-1, 0, 1], [1, 18, 1]), 0.5, 10).thresholds


def instance(size: int, entries: Any = "signs") -> tuple[Any, Any]:
    return draw(np.random.default_rng(0), size, 0.5, 0.2, entries)[:2]


def bit_instance(size: int) -> tuple[Any, Any]:
    A = av.SignMatrix(size // 2, size)
    return A, A @ sparse_signal(np.random.default_rng(0), size, size // 10)


def plainly(run: Callable[[], Any]) -> Any:
    with kernels.using(compiled=False):
        return run()


def against_twin(work: str, run: Callable[[], Any], target: float) -> Row:
    (fast, plain), (ours, twin) = race(run, partial(plainly, run), rounds=2)
    gap = np.abs(ours.estimates - twin.estimates).max()
    measured = f"{plain / fast:.0f}× its twin ({fast:.2f} s), equal to {gap:.0e}"
    return Row(work, measured, f"{target}×", bool(plain / fast >= target and gap <= 1e-12))


def edge_rows() -> Iterator[Row]:
    for entries in ("signs", "gaussian"):
        run = partial(av.edge_bp, *instance(4000, entries), THRESHOLDS)
        yield against_twin(f"`edge_bp`, N = 4,000, {entries}, all cores", run, 25)
    (small,), _ = race(partial(av.edge_bp, *bit_instance(4000), THRESHOLDS), rounds=10)
    large, peak = alone(
        "from rungs import *; av.edge_bp(*bit_instance(999), [1, 1]); system = bit_instance(65536)",
        "av.edge_bp(*system, THRESHOLDS)",
    )
    ratio = (large / 65536**2) / (small / 4000**2)
    measured = f"{large:.1f} s, {peak:.2f} GB; {ratio:.2f}× the time for each edge at N = 4,000"
    yield Row("`edge_bp`, N = 65,536, all cores", measured, "2 GB, 1×", peak < 2 and ratio <= 1)
    # Cached code cannot be inspected, so compile it afresh.
    fresh = numba.njit(**compiler.OPTIONS)(replay._replay.py_func)  # type: ignore[attr-defined]
    indices, vector, matrix = numba.int64[::1], numba.float64[::1], numba.float64[:, ::1]
    fields = [numba.uint32[::1], indices, vector, matrix, matrix, vector]
    window = numba.types.NamedTuple(fields, replay.Window)
    fresh.compile((vector, window, numba.int64, numba.int64, vector, vector))
    (code,) = fresh.inspect_asm().values()
    packed = re.findall(r"vfn?m(?:add|sub)\d+pd\s.*%[yz]mm|fml[as]\S*\s.*\.2d", code)
    yield Row("Its inner loop", f"{len(packed)} vector multiply-adds", "vectorised", bool(packed))


def gaussian_rows() -> Iterator[Row]:
    run = partial(av.gaussian_bp, *instance(2000), 10, 5, start=START)
    yield against_twin("`gaussian_bp`, N = 2,000", run, 5)
    x = np.random.default_rng(0).uniform(-3, 3, 10**6)
    (ours, theirs), _ = race(lambda: av.moments(x, 1, 100), lambda: (erfcx(x), erfcx(-x)), rounds=9)
    yield Row(
        "`moments`, 1e6 points", f"{ours / theirs:.2f}× two `erfcx` calls", "3×", ours <= 3 * theirs
    )


def penalty_rows() -> Iterator[Row]:
    prior, x = av.derive(HUBER).prior, np.random.default_rng(0).uniform(-3, 3, 10**6)
    runs = (partial(av.moments, x, 1, beta, own) for beta in (1, 1e11) for own in (prior, av.L1()))
    times, _ = race(*runs, rounds=5)
    ratio = max(times[0] / times[1], times[2] / times[3])
    # The kinks are where digits would be lost.
    x[:22] = np.add.outer(prior.corners(1)[::2], np.linspace(-5, 5, 11) / np.sqrt(1e11)).ravel()
    exact = np.transpose([precise_moments(prior, field, 1, 1e11) for field in x[:60]])
    error = np.abs(np.array(av.moments(x, 1, 1e11, prior))[:, :60] / exact - 1).max()
    measured = f"{ratio:.1f}× the ℓ1 prior; right to {error:.0e} at β = 1e11"
    yield Row(
        "`moments` for Huber, 1e6 points", measured, "10×, 1e-9", bool(ratio <= 10 and error < 1e-9)
    )


def density_rows() -> Iterator[Row]:
    def in_a_process(size: int) -> tuple[float, float]:
        """A small run first loads the kernels."""
        run = "av.sum_product(*{}, BETA, 4, start=START)".format
        setup = f"from rungs import *; {run('instance(512)')}; system = instance({size})"
        return min(alone(setup, run("system")) for _ in range(3))

    (small, _), (large, peak) = in_a_process(2048), in_a_process(8192)
    ratio = large / small / 16
    measured = f"{large:.1f} s, {peak:.1f} GB; {ratio:.2f}× the time for each edge at N = 2,048"
    yield Row("`sum_product`, N = 8,192", measured, "4 GB, 1×", peak < 4 and ratio <= 1)
    A, y = instance(128)
    truth = extrapolated(A, y, BETA, START, 3, 0.01)
    for step in (0.1, 0.07, 0.05, 0.035, 0.025):
        peer = partial(extrapolated, A, y, BETA, START, 3, step)
        if np.abs(peer() - truth).max() < 1e-6:
            break
    run = partial(av.sum_product, A, y, BETA, 3, start=START)
    with threadpool_limits(1):
        (ours, theirs), (found, _) = race(run, peer, rounds=2)
    error = np.abs(found.estimates - truth).max()
    yield Row(
        "`sum_product`, N = 128",
        f"{theirs / ours:.0f}× FFT convolution at 1e-6; its own error {error:.0e}",
    )
