"""Argument checks. Each error is one line and names the argument."""

import numbers
import os
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from numerics.errors import BadInput, BadType

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def real_array(name: str, value: ArrayLike, *, finite: bool = True) -> Array:
    """`value` as float64. It may share memory with `value`, so never write to it."""
    if np.ma.is_masked(value):
        raise BadInput(f"{name} has masked entries; fill them or leave them out")
    try:
        array = np.asarray(value)
    except ValueError:
        raise BadInput(f"{name} must be a rectangular array of numbers") from None
    if array.dtype == object and (types := _column_types(value)):  # they differ, or allow NA
        for column, kind in types.items():
            if kind.kind not in "biuf":
                raise BadType(
                    f"{name} must hold real numbers, but its column {column!r} holds {kind}; "
                    "if those are labels, make them the index"
                )
        array = cast(Any, value).to_numpy(dtype=np.float64, na_value=np.nan)
    if array.dtype.kind == "c":
        raise BadType(f"{name} must be real, but it is complex")
    if array.dtype.kind not in "biuf":
        raise BadType(f"{name} must hold real numbers, not {type(value).__name__}")
    array = array.astype(np.float64, copy=False)
    if finite:
        _require(name, array, np.isfinite(array), "finite")
    return array


def _column_types(table: Any) -> dict[Any, Any]:
    """Return the type of each column of a DataFrame or a Series, without importing pandas."""
    if not hasattr(table, "dtypes"):
        return {}
    return dict(table.dtypes.items()) if table.ndim == 2 else {table.name: table.dtype}


def rounding(*arrays: Any) -> float:
    """Return the machine epsilon of the coarsest type that they are stored in."""
    types = (t for a in arrays for t in [*_column_types(a).values()] or [getattr(a, "dtype", None)])
    plain = (getattr(t, "numpy_dtype", getattr(t, "subtype", t)) for t in types)
    floats = (t for t in plain if isinstance(t, np.dtype) and t.kind == "f")
    return max([2.0**-52, *(float(np.finfo(t).eps) for t in floats)])


def require_aligned(A: Any, y: Any) -> None:
    """Rows are paired by position, where pandas would pair them by label."""
    if not (hasattr(A, "dtypes") and hasattr(y, "dtypes")) or A.index.equals(y.index):
        return
    if {*A.index} == {*y.index} and len(A) == len(y):
        raise BadInput("A and y have the same row labels in different orders; pass y.loc[A.index]")


def positive_array(name: str, value: ArrayLike, *, or_zero: bool = False) -> Array:
    array = real_array(name, value)
    is_good, quality = (array >= 0, "zero or positive") if or_zero else (array > 0, "positive")
    _require(name, array, is_good, quality)
    return array


def positive(name: str, value: ArrayLike, *, or_zero: bool = False) -> float:
    array = positive_array(name, value, or_zero=or_zero)
    if array.ndim:
        raise BadInput(f"{name} must be one number, but it has shape {array.shape}")
    return float(array)


def fraction(name: str, value: ArrayLike) -> float:
    return float(probabilities(name, positive(name, value)))


def probabilities(name: str, value: ArrayLike) -> Array:
    array = positive_array(name, value, or_zero=True)
    _require(name, array, array <= 1, "at most 1")
    return array


def count(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise BadType(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise BadInput(f"{name} must be at least {least}, but it is {value}")
    return int(value)


def linear_system(A: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    require_aligned(A, y)
    A = matrix(A)
    return A, measurements(y, A.shape[0])


def matrix(A: ArrayLike, *, finite: bool = True) -> Array:
    shape: tuple[int, ...] = getattr(A, "shape", ())
    if len(shape) == 2:  # before any copy: a view or a memory map can be huge
        require_memory(f"A of shape {shape}", 9 * shape[0] * shape[1])
    A = real_array("A", A, finite=finite)
    require_matrix(A.shape)
    return A


def require_matrix(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or 0 in shape:
        raise BadInput(f"A must be a matrix with at least one entry, but its shape is {shape}")


def measurements(y: ArrayLike, rows: int) -> Array:
    y = real_array("y", y)
    if y.shape not in ((rows,), (rows, 1)):
        raise BadInput(f"y must have shape ({rows},), one entry per row of A, not {y.shape}")
    return y.reshape(rows)


def threshold_sequence(thresholds: ArrayLike) -> Array:
    thresholds = positive_array("thresholds", thresholds, or_zero=True)
    if thresholds.ndim != 1 or not thresholds.size:
        raise BadInput(
            f"thresholds must list one number per iteration, but its shape is {thresholds.shape}"
        )
    return thresholds


def require_memory(what: str, needed_bytes: float) -> None:
    """Refuse work that cannot fit, before any of it is allocated."""
    limit = memory_limit()
    if needed_bytes > limit:
        raise BadInput(
            f"{what} needs about {needed_bytes / 1e9:,.0f} GB of memory and this machine has "
            f"{limit / 1e9:,.0f} GB; choose a smaller size"
        )


def memory_limit() -> int:
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    try:
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):  # no container, or the word "max"
        return physical


def _require(name: str, array: Array, good: Mask, quality: str) -> None:
    if good.all():
        return
    position = np.unravel_index(np.argmin(good), good.shape)
    where = f"{name}[{', '.join(map(str, position))}]" if position else "it"
    raise BadInput(f"{name} must be {quality}, but {where} is {array[position]:g}")
