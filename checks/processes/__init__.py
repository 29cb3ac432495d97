"""Running checks so that none can hang, crash or outlive the rest."""

import os

THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
KEPT_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
"""Otherwise glibc hands temporary arrays back to the system, and their pages fault in again."""
ENVIRONMENT = dict.fromkeys(THREAD_LIMITS, "1") | KEPT_MEMORY | {"PYTHONHASHSEED": "0"}
"""A worker's environment. One thread each keeps workers off each other's cores. With a fixed hash
seed it also makes every sum come out in the same order, whatever the number of workers."""
SELDOM = 200_000, 20, 100
"""The garbage collector's thresholds. SymPy makes millions of objects, and hardly any cycles."""


def has_workers_environment() -> bool:
    return ENVIRONMENT.items() <= os.environ.items()
