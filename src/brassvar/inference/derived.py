"""Functions of a result's estimates: more steps on the same totals."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy

from brassvar.choices import Interval
from brassvar.errors import BrassvarError, choose, listed, suggestion
from brassvar.inference.description import Operation, users_own
from brassvar.inference.fit import Fit
from brassvar.inference.formulas.model import Quantity, Steps
from brassvar.notes import Note


def checked(expressions: Mapping[str, Any]) -> dict[str, sympy.Expr]:
    if not isinstance(expressions, Mapping) or not expressions:
        raise BrassvarError("Give a mapping from each quantity's name to its sympy expression.")
    for name, expression in expressions.items():
        if not isinstance(expression, sympy.Expr) or not expression.free_symbols:
            raise BrassvarError(
                f"{name!r} is {expression!r}, not a sympy expression with symbols. Build it from "
                'symbols, such as dead, born = sympy.symbols("dead born").'
            )
    # Symbols are matched by name, whatever assumptions they were made with.
    return {
        str(name): e.xreplace({s: sympy.Symbol(s.name) for s in e.free_symbols})
        for name, e in expressions.items()
    }


def symbol_names(expressions: Iterable[sympy.Expr]) -> list[str]:
    return sorted({symbol.name for expression in expressions for symbol in expression.free_symbols})


def kind_asked(interval: str | None) -> dict[str, Any]:
    """Asking for an interval is the user's word that these are probabilities, or rates."""
    interval = choose("interval", interval or "wald", Interval)
    return {"probability": interval in ("beta", "logit"), "positive": interval == "gamma"}


def user_quantities(steps: Steps, expressions: Mapping[str, Any], interval: str) -> list[Quantity]:
    return [
        Quantity(
            steps.let(name, e),
            {"quantity": name},
            name,
            decimals=4,
            measures=users_own(name),
            **kind_asked(interval),
        )
        for name, e in expressions.items()
    ]


def derive(fit: Fit, expressions: Mapping[str, Any], interval: str) -> Fit:
    expressions = checked(expressions)
    known = [symbol.name for symbol in fit.model.formula.outputs]
    for name in symbol_names(expressions.values()):
        if name not in known:
            raise BrassvarError(
                f"{name!r} is not an estimate of this result.{suggestion(name, known)} Its symbols "
                f"are {', '.join(known)}."
            )
    steps = Steps.continuing(fit.model)
    quantities = user_quantities(steps, expressions, interval)
    model = steps.model(Note("Derived estimates"), quantities, fit.model.notes)
    return fit.followed_by(
        model, interval, Operation.DERIVE, derived={n: str(e) for n, e in expressions.items()}
    )


def contrast(fit: Fit, label: str, first: Any, second: Any, time: Iterable[Note]) -> Fit:
    """`time` has the notes on what the two sides refer to, since a difference has no date."""
    sides = []
    for value in (first, second):
        side = [q for q in fit.model.quantities if q.labels.get(label) == value]
        if not side:
            known = dict.fromkeys(
                f"{k}={v!r}" for q in fit.model.quantities for k, v in q.labels.items()
            )
            raise BrassvarError(f"No estimate has {label}={value!r}. There are {listed(known)}.")
        sides.append(side)
    if first == second:
        raise BrassvarError(f"{label}={first!r} is given twice. Name two.")
    if len(sides[0]) != len(sides[1]):
        raise BrassvarError(f"{label}={first!r} and {second!r} do not have the same quantities.")
    steps, quantities = Steps.continuing(fit.model), []
    for a, b in zip(*sides, strict=True):
        shared = {k: v for k, v in a.labels.items() if k != label and b.labels[k] == v}
        quantities.append(
            replace(
                a,
                symbol=steps.let(f"{a.symbol}_minus_{b.symbol}", a.symbol - b.symbol),
                labels={label: f"{first} - {second}", **shared},
                heading=f"{a.heading} - {b.heading}",
                probability=False,
                positive=False,
                converts=(),
                records=[*a.records, *b.records],
                extras={},
            )
        )
    model = steps.model(fit.model.title, quantities, [*dict.fromkeys([*fit.model.notes, *time])])
    return fit.followed_by(
        model, "wald", Operation.CONTRAST, contrast=f"{label}: {first} - {second}"
    )
