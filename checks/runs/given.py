"""Values that are given for the names of a system, and the sizes that follow from them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy import Basic, Symbol

from derivation.iterations.system import System, as_whole, is_iterate, shapes_in
from derivation.printing import text
from derivation.terms.functions import Smooth
from derivation.terms.names import Name, name_of


def with_sizes(values: Mapping[Name, Any], system: System, terms: Basic) -> dict[Any, Any]:
    """Return the values that the terms need, with the sizes that their shapes give.

    The keys of `values` are names without axes.
    """
    names, shapes, functions = _needs(system, terms)
    keys = {v: name_of(v).without_axes for v in names}
    given: dict[Any, Any] = {v: values[key] for v, key in keys.items() if key in values}
    sources: dict[Symbol, str] = dict.fromkeys(given, "it is given")
    for name, value in list(given.items()):
        if callable(value):
            continue
        shown, lengths, own = names[name], shapes.get(name, ()), np.shape(value)[is_iterate(name) :]
        if len(own) != len(lengths) or np.ndim(value) < is_iterate(name):
            needed = ["time", *map(text, lengths)] if is_iterate(name) else map(text, lengths)
            raise ValueError(
                f"{shown} must have shape ({', '.join(needed)}), not {np.shape(value)}"
            )
        for length, count in zip(lengths, own, strict=True):
            if length.is_Symbol:
                sources.setdefault(length, f"{shown} says")
            if (length.is_Symbol or length.is_Integer) and count != given.setdefault(
                length, length if length.is_Integer else count
            ):
                said = (
                    f", and {sources[length]} that it is {given[length]:g}"
                    if length.is_Symbol
                    else ""
                )
                raise ValueError(
                    f"{shown} has shape {np.shape(value)}, but needs {text(length)} in place of "
                    f"{count}{said}"
                )
    return {v: value for v, value in given.items() if v.is_Symbol} | {
        replace(name, primes=order): values[key]
        for name in functions
        for order in range(3)
        if (key := replace(name.stem, primes=order)) in values
    }


@lru_cache(maxsize=64)
def _needs(system: System, terms: Basic) -> tuple[dict[Symbol, str], dict[Any, Any], set[Name]]:
    """Return the variables as they are shown, their shapes, and the names of the functions."""
    whole, drawn = sp.Tuple(system, terms), (law.variable for law in system.laws)
    names = {
        v: text(as_whole(v))
        for v in sp.ordered(whole.atoms(Symbol) & {*whole.free_symbols, *drawn})
    }
    return names, shapes_in(whole), {call.function_name for call in whole.atoms(Smooth)}
