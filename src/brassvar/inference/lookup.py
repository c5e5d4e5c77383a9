"""A table look-up as a sympy function: piecewise linear, with its exact slope."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from brassvar.columns import Array


def piecewise_linear(name: str, xs: Sequence[float] | Array, ys: Sequence[float] | Array) -> Any:
    """Interpolates between the points, and continues the end segments beyond them."""
    order = np.argsort(xs)
    x, y = np.asarray(xs, float)[order], np.asarray(ys, float)[order]
    slopes = np.diff(y) / np.diff(x)

    def segment(at: Array) -> Array:
        return np.asarray(np.searchsorted(x[1:-1], at, side="right"))

    def value(at: Array) -> Array:
        i = segment(at)
        return np.asarray(y[i] + slopes[i] * (at - x[i]))

    slope = _function(f"{name}_slope", lambda at: slopes[segment(at)], (x, y))
    return _function(name, value, (x, y), fdiff=lambda self, argindex=1: slope(*self.args))


def _function(
    name: str, numeric: Callable[[Array], Array], table: tuple[Array, Array], **methods: Any
) -> Any:
    # A class of its own, so that sympy never takes two tables of one name for each other.
    members = {"_imp_": staticmethod(numeric), "table": table, "is_real": True, **methods}
    return type(name, (sympy.Function,), members)
