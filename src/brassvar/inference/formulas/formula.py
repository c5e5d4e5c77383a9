"""A function g of totals as a chain of small symbolic steps, and its Jacobian.

sympy differentiates each step; the chain rule joins them. No derivative is typed by hand.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, cast

import numpy as np
import sympy
from sympy import Expr, Symbol

from brassvar.columns import Array

Values = dict[Symbol, Array]

# Beyond this many terms, a formula is easier to read step by step than written out in full.
_LONGEST_WRITTEN_OUT = 60
_MOST_SLOPES_KEPT = 2**22  # 32 MB


@dataclass(frozen=True)
class Step:
    symbol: Symbol
    expression: Expr

    def __getstate__(self) -> dict[str, Any]:
        return {"symbol": self.symbol, "expression": self.expression}  # without compiled code

    @cached_property
    def arguments(self) -> list[Symbol]:
        return sorted(self.expression.free_symbols, key=str)

    @cached_property
    def value(self) -> Callable[..., Any]:
        return _compiled(self._anonymous, len(self.arguments), slopes=False)

    @cached_property
    def slopes(self) -> Callable[..., Any]:
        return _compiled(self._anonymous, len(self.arguments), slopes=True)

    @cached_property
    def _anonymous(self) -> Expr:
        """Without its symbols' names, so that one compiled step serves every age group."""
        return self.expression.xreplace(
            dict(zip(self.arguments, _slots(len(self.arguments)), strict=True))
        )


def _slots(count: int) -> list[Symbol]:
    return [Symbol(f"_x{i}", real=True) for i in range(count)]


@lru_cache(maxsize=4096)
def _compiled(expression: Expr, n_arguments: int, slopes: bool) -> Callable[..., Any]:
    arguments = _slots(n_arguments)
    result = [expression.diff(argument) for argument in arguments] if slopes else expression
    special = any(
        "special" in type(function).__module__ for function in expression.atoms(sympy.Function)
    )
    return sympy.lambdify(
        arguments, result, ["scipy", "numpy"] if special else [np], docstring_limit=0
    )


@dataclass(frozen=True, repr=False)
class Formula:
    """The estimator as sympy expressions of the weighted totals.

    Attributes:
        inputs: The symbols of the totals, in the order of the Jacobian's columns.
        outputs: The symbols of the estimates, in the order of its rows.
        constants: Symbols that are chosen from the data and then held fixed.
    """

    inputs: tuple[Symbol, ...]
    outputs: tuple[Symbol, ...]
    _chain: tuple[Step, ...]
    constants: tuple[Symbol, ...] = ()

    @property
    def steps(self) -> dict[Symbol, Expr]:
        """Each intermediate and final symbol, in terms of those before it."""
        return {step.symbol: step.expression for step in self._needed(self.outputs)}

    @property
    def expressions(self) -> list[Expr]:
        """Each output in terms of the totals alone. Very long for a life table: read `steps`."""
        return [self._written_out.get(symbol, symbol) for symbol in self.outputs]

    @cached_property
    def jacobian(self) -> sympy.ImmutableMatrix:
        """Outputs x inputs, in terms of the totals alone."""

        def slopes(step: Step) -> list[Expr]:
            return [step.expression.diff(a).xreplace(self._written_out) for a in step.arguments]

        gradients = self._chain_rule(self.outputs, slopes)
        return sympy.ImmutableMatrix(
            [[gradient.get(k, 0) for k in range(len(self.inputs))] for gradient in gradients]
        )

    @property
    def latex(self) -> str:
        return _aligned([(sympy.latex(s), sympy.latex(e)) for s, e in self._equations()])

    @property
    def jacobian_latex(self) -> str:
        """The derivatives that are not zero: of the outputs, or of each step of a long chain."""
        fraction = r"\frac{{\partial {}}}{{\partial {}}}"
        return _aligned(
            [
                (fraction.format(sympy.latex(symbol), sympy.latex(by)), sympy.latex(slope))
                for symbol, by, slope in self._derivatives()
            ]
        )

    @property
    def jacobian_text(self) -> str:
        return "\n".join(f"d {s} / d {by} = {_text(slope)}" for s, by, slope in self._derivatives())

    def __repr__(self) -> str:
        return "\n".join(
            f"{symbol} = {_text(expression)}" for symbol, expression in self._equations()
        )

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"

    def _places(self, totals: Sequence[Symbol]) -> list[int]:
        return [self._place_of[total] for total in totals]

    @cached_property
    def _place_of(self) -> dict[Symbol, int]:
        return {total: place for place, total in enumerate(self.inputs)}

    @cached_property
    def _written_out(self) -> dict[Symbol, Expr]:
        full: dict[Symbol, Expr] = {}
        for symbol, expression in self.steps.items():
            full[symbol] = expression.xreplace(full)
        return full

    @cached_property
    def _is_long(self) -> bool:
        size: dict[Symbol, int] = {}
        for symbol, expression in self.steps.items():
            size[symbol] = sum(size.get(part, 1) for part in sympy.preorder_traversal(expression))
        return max(size.values(), default=0) > _LONGEST_WRITTEN_OUT

    def _equations(self) -> list[tuple[Symbol, Expr]]:
        if self._is_long:
            return list(self.steps.items())
        return list(zip(self.outputs, self.expressions, strict=True))

    def _derivatives(self) -> list[tuple[Symbol, Symbol, Expr]]:
        return [
            (symbol, by, expression.diff(by))
            for symbol, expression in self._equations()
            for by in sorted(expression.free_symbols - set(self.constants), key=str)
        ]

    def _needed(self, wanted: Sequence[Symbol]) -> list[Step]:
        key = tuple(wanted)
        if key not in self._plans:
            needed, steps = set(wanted), []
            for step in reversed(self._chain):
                if step.symbol in needed:
                    needed.update(step.arguments)
                    steps.append(step)
            self._plans[key] = steps[::-1]
        return self._plans[key]

    @cached_property
    def _plans(self) -> dict[tuple[Symbol, ...], list[Step]]:
        return {}

    def _sources(self, symbol: Symbol) -> set[Symbol]:
        """The symbol and all that it is computed from."""
        return {symbol}.union(*(step.arguments for step in self._needed([symbol])))

    def _evaluate(self, known: Mapping[Symbol, Array], wanted: Sequence[Symbol]) -> Values:
        """Every step that `wanted` needs and `known` does not give. Undefined values are NaN."""
        values, size = dict(known), len(next(iter(known.values())))
        with np.errstate(all="ignore"):
            for step in self._needed(wanted):
                if step.symbol not in known:
                    value = step.value(*(values[argument] for argument in step.arguments))
                    # An infinity could turn finite in a later step and pass for a result.
                    value = np.where(np.isinf(value), np.nan, value)
                    values[step.symbol] = value if value.ndim else np.full(size, value)
        return values

    def _differentiate(self, values: Values, wanted: Sequence[Symbol]) -> Array:
        """The Jacobian of `wanted`: rows x symbols x totals, zero where a value is undefined."""
        jacobian = np.zeros((len(values[self.inputs[0]]), len(wanted), len(self.inputs)))
        with np.errstate(all="ignore"):
            gradients = self._chain_rule(
                wanted, lambda step: step.slopes(*(values[a] for a in step.arguments))
            )
        for row, (symbol, gradient) in enumerate(zip(wanted, gradients, strict=True)):
            for k, slope in gradient.items():
                jacobian[:, row, k] = slope
            jacobian[np.isnan(values[symbol]), row] = 0.0
        return jacobian

    def _chain_rule(
        self, wanted: Sequence[Symbol], slopes: Callable[[Step], Any]
    ) -> list[dict[int, Any]]:
        """Each symbol's derivatives by the totals it depends on, as expressions or as numbers."""
        gradients: dict[Symbol, dict[int, Any]] = {s: {k: 1} for k, s in enumerate(self.inputs)}
        for step in self._needed(wanted):
            gradient = gradients[step.symbol] = {}
            for argument, slope in zip(step.arguments, slopes(step), strict=True):
                for k, inner in gradients.get(argument, {}).items():
                    gradient[k] = gradient[k] + slope * inner if k in gradient else slope * inner
        return [gradients.get(symbol, {}) for symbol in wanted]


@dataclass(frozen=True)
class Evaluated:
    """Some symbols of a formula at each domain's totals: the Statistic whose variance is found."""

    formula: Formula
    symbols: tuple[Symbol, ...]
    totals: Array
    constants: Mapping[Symbol, Array] = field(default_factory=dict)

    @cached_property
    def values(self) -> Values:
        return self.formula._evaluate(self._known(self.totals, slice(None)), self.symbols)

    @cached_property
    def estimate(self) -> Array:
        return np.column_stack([self.values[symbol] for symbol in self.symbols])

    @cached_property
    def jacobian(self) -> Array:
        """Domains x symbols x totals."""
        if len(self.totals) * len(self.symbols) * self.totals.shape[1] > _MOST_SLOPES_KEPT:
            return cast(Array, _UnkeptJacobian(self))
        return self.formula._differentiate(self.values, self.symbols)

    def at(self, totals: Array, domains: Array) -> Array:
        values = self.formula._evaluate(self._known(totals, domains), self.symbols)
        return np.column_stack([values[symbol] for symbol in self.symbols])

    def also(self, symbols: Sequence[Symbol], changed: Values | None = None) -> Values:
        """The values of other symbols, or of any after some are changed."""
        known = {**self._known(self.totals, slice(None)), **changed} if changed else self.values
        return self.formula._evaluate(known, symbols)

    def _known(self, totals: Array, domains: Array | slice) -> Values:
        known = dict(zip(self.formula.inputs, np.ascontiguousarray(totals.T), strict=True))
        return {**known, **{symbol: value[domains] for symbol, value in self.constants.items()}}


@dataclass(frozen=True)
class _UnkeptJacobian:
    """Stands in for a very large Jacobian, and works out the domains that are asked for."""

    of: Evaluated

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self), len(self.of.symbols), self.of.totals.shape[1]

    def __len__(self) -> int:
        return len(self.of.totals)

    def __getitem__(self, key: Any) -> Array:
        domains, *rest = key if isinstance(key, tuple) else (key,)
        values = {
            symbol: np.atleast_1d(by_domain[domains])
            for symbol, by_domain in self.of.values.items()
        }
        some = self.of.formula._differentiate(values, self.of.symbols)
        return np.asarray(some[0 if np.isscalar(domains) else slice(None), *rest])

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return self[:]


def _text(expression: Expr) -> str:
    return str(sympy.sstr(expression, full_prec=False))


def _aligned(equations: list[tuple[str, str]]) -> str:
    lines = " \\\\\n".join(f"{left} &= {right}" for left, right in equations)
    return f"\\begin{{aligned}}\n{lines}\n\\end{{aligned}}"
