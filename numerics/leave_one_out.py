"""Sums and products over all entries but one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def over_others(operation: np.ufunc, terms: NDArray[Any], axis: int = 0) -> NDArray[Any]:
    """Entry k combines every term along `axis` except term k.

    Undoing term k in the total would cancel badly whenever that term dominates, and fail if
    it is infinite or a zero factor. So this joins what lies before k with what lies after.

    >>> over_others(np.add, np.array([1e20, 1.0, 2.0]))
    array([3.e+00, 1.e+20, 1.e+20])
    """
    terms = terms.swapaxes(0, axis)
    result = np.full_like(terms, operation.identity)
    operation.accumulate(terms[:-1], axis=0, out=result[1:])
    operation(result[:-1], operation.accumulate(terms[:0:-1], axis=0)[::-1], out=result[:-1])
    return result.swapaxes(0, axis)
