"""A table look-up as a sympy function: piecewise linear, with its exact slope."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import sympy

from brassvar.columns import Array

Points = tuple[float, ...]


def piecewise_linear(name: str, xs: Sequence[float] | Array, ys: Sequence[float] | Array) -> Any:
    """Interpolates between the points, and continues the end segments beyond them."""
    order = np.argsort(xs)
    x, y = (tuple(np.asarray(values, float)[order].tolist()) for values in (xs, ys))
    return _function(name, x, y, False)


@cache
def _function(name: str, xs: Points, ys: Points, is_slope: bool) -> Any:
    x, y = np.array(xs), np.array(ys)
    slopes = np.diff(y) / np.diff(x)

    def numeric(at: Array) -> Array:
        i = np.searchsorted(x[1:-1], at, side="right")
        return np.asarray(slopes[i] if is_slope else y[i] + slopes[i] * (at - x[i]))

    def derivative(self: Any, argindex: int = 1) -> Any:
        return sympy.S.Zero if is_slope else _function(name, xs, ys, True)(*self.args)

    members = {
        "_imp_": staticmethod(numeric),
        "table": (x, y),
        "is_real": True,
        "fdiff": derivative,
        "__reduce_ex__": lambda self, protocol: (_applied, (name, xs, ys, is_slope, self.args)),
    }
    # A class of its own, so that sympy never takes two tables of one name for each other.
    return type(f"{name}_slope" if is_slope else name, (sympy.Function,), members)


def _applied(name: str, xs: Points, ys: Points, is_slope: bool, arguments: Any) -> Any:
    return _function(name, xs, ys, is_slope)(*arguments)
