"""The option `multipliers`: numbers, "fixed", or the user's own function of the mean parities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import sympy

from brassvar.errors import BrassvarError

MultiplierOption: TypeAlias = Sequence[float] | str | Callable[[list[Any]], Sequence[Any]] | None
_FORMS = (
    "multipliers= is 'fixed', a number for each age group, or a function that takes the list of "
    "mean parities and returns an expression for each group."
)


@dataclass(frozen=True)
class OwnFormula:
    parities: tuple[sympy.Symbol, ...]
    expressions: tuple[sympy.Expr, ...]


def multipliers_from(
    given: MultiplierOption, count: int
) -> tuple[float, ...] | str | OwnFormula | None:
    if given is None or (isinstance(given, str) and given == "fixed"):
        return given
    if callable(given):
        return _traced(given, count)
    try:
        return tuple(np.atleast_1d(np.asarray(given, float)).tolist())
    except (TypeError, ValueError) as error:
        raise BrassvarError(_FORMS) from error


def _traced(function: Callable[[list[Any]], Sequence[Any]], count: int) -> OwnFormula:
    parities = tuple(sympy.Symbol(f"parity{i + 1}") for i in range(count))
    try:
        expressions = tuple(sympy.sympify(k, strict=True) for k in function(list(parities)))
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        raise BrassvarError(
            f"The function given as multipliers= failed: {error}. It gets {count} sympy symbols, "
            "parity[0] for the youngest group, and returns a list. Use sympy.log and its like, "
            "not those of math or NumPy."
        ) from error
    if len(expressions) != count:
        raise BrassvarError(
            f"The function given as multipliers= returns {len(expressions)} expressions. It must "
            f"return {count}, one for each group of mothers."
        )
    if others := set().union(*(k.free_symbols for k in expressions)) - set(parities):
        raise BrassvarError(
            f"The function given as multipliers= uses the symbol {sorted(map(str, others))[0]}. "
            "It may use only the mean parities that it is given."
        )
    return OwnFormula(parities, expressions)
