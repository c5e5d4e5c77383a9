"""A model applied to a sample: g at the totals, J V J', intervals and flags."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from sympy import Symbol

from brassvar.columns import Array
from brassvar.errors import BrassvarError, Note, choose
from brassvar.inference import intervals
from brassvar.inference.flags import CAUSES, Flag, Raised, rows_with
from brassvar.inference.formula import Formula, Values
from brassvar.inference.model import Model, Quantity
from brassvar.inference.rows import Rows
from brassvar.sampling.request import Scope
from brassvar.sampling.sample import Sample, Spread

# Kish's limit on a denominator's CV, above which a linearized ratio is not to be trusted.
KISH_LIMIT = 0.2
_NO_EVENTS = frozenset({Flag.NO_DEATHS, Flag.NO_SURVIVORS, Flag.NO_BIRTHS, Flag.NO_SPREAD})


@dataclass(frozen=True)
class Evaluated:
    """Some symbols of a formula at each domain's totals: the Statistic that sampling works on."""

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
class Fit:
    sample: Sample
    model: Model
    scope: Scope
    measure: Callable[[Scope], Sample]  # to run again on the other engine
    interval: str
    level: float
    settings: Mapping[str, Any]
    constants: Mapping[Symbol, Array] = field(default_factory=dict)
    diagnose: "Callable[[Fit], Any] | None" = None
    method: object = None  # the estimator's own description, for those that build on its result

    @cached_property
    def statistic(self) -> Evaluated:
        return self.evaluate(self.model.formula.outputs)

    def evaluate(self, symbols: Sequence[Symbol]) -> Evaluated:
        return Evaluated(self.model.formula, tuple(symbols), self.sample.totals, self.constants)

    def followed_by(self, model: Model, interval: str, **settings: Any) -> "Fit":
        """A longer formula on the same totals."""
        settings = {**self.settings, **settings}
        return replace(
            self, model=model, interval=interval, settings=settings, diagnose=None, method=None
        )

    def rows(self) -> Rows:
        interval = choose("interval", self.interval, intervals.INTERVALS)
        intervals.check_level(self.level)
        sample, quantities = self.sample, self.model.quantities
        count = len(quantities)
        converted = [q.converts for q in quantities if q.converts and interval == "beta"]
        if interval != "wald" and not converted and not any(q.probability for q in quantities):
            raise BrassvarError(
                f"The {interval} interval is for probabilities. Use interval='wald'."
            )
        statistic = self.statistic
        if converted:
            statistic = self.evaluate([q.symbol for q in (*quantities, *converted)])

        empty = sample.records.sum(axis=1) == 0
        estimate = np.where(empty[:, None], np.nan, statistic.estimate)
        spread = self._spread(statistic)
        undefined = np.isnan(estimate)
        covariance = spread.covariance
        covariance[undefined] = covariance.transpose(0, 2, 1)[undefined] = np.nan
        variance = covariance.diagonal(0, 1, 2)
        se = np.sqrt(np.where(np.isfinite(variance), np.maximum(variance, 0), np.nan))
        raised = self._flags(statistic, estimate[:, :count], se[:, :count], spread, empty)
        lower, upper = self._limits(statistic, interval, estimate, se, converted)
        # A zero-width interval around "no deaths" would claim a precision that is not there.
        hollow = (lower == upper) & rows_with(raised, _NO_EVENTS, lower.shape)
        lower[hollow] = upper[hollow] = np.nan
        srs = sample.srs_variance(statistic.jacobian[:, :count])
        with np.errstate(divide="ignore", invalid="ignore"):
            deff = np.where((srs > 0) & (se[:, :count] > 0), se[:, :count] ** 2 / srs, np.nan)
        notes = [*self.model.notes, *sample.notes]
        if sample.variance:
            notes.append(intervals.interval_note(interval, self.level))
        if interval != "wald" and not all(q.probability or q.converts for q in quantities):
            notes.append(
                Note(
                    "Quantities that are not probabilities have Wald intervals.",
                    "Medidas que não são probabilidades têm intervalos de Wald.",
                )
            )
        return Rows(
            title=self.model.title,
            domains=sample.domains,
            quantities=quantities,
            estimate=estimate[:, :count],
            covariance=covariance[:, :count, :count],
            se=se[:, :count],
            lower=lower,
            upper=upper,
            df=sample.df,
            deff=deff,
            n=self._records(),
            raised=tuple(raised),
            extras=self._extras(statistic),
            notes=tuple(notes),
            excluded=sample.excluded,
            settings={
                **self.settings,
                **self.scope.settings(),
                "interval": interval,
                "level": self.level,
                **sample.settings,
            },
        )

    def _spread(self, statistic: Evaluated) -> Spread:
        if self.sample.variance:
            return self.sample.variance.within(statistic)
        n_domains, count = statistic.estimate.shape
        unknown = np.full(self.sample.totals.shape, np.nan)
        return Spread(np.full((n_domains, count, count), np.nan), unknown)

    def _places(self, totals: Sequence[Symbol]) -> list[int]:
        return [self.model.formula.inputs.index(total) for total in totals]

    def _records(self) -> Array:
        columns = []
        for index, quantity in enumerate(self.model.quantities):
            places = self._places(quantity.records or self.model.totals_used(index))
            # Totals of one band share its records, which count once.
            one_per_band = {self.sample.bands[place]: place for place in places}
            columns.append(self.sample.records[:, list(one_per_band.values())].sum(axis=1))
        return np.rint(np.column_stack(columns)).astype(np.int64)

    def _extras(self, statistic: Evaluated) -> dict[str, Array]:
        quantities = self.model.quantities
        values = statistic.also([s for quantity in quantities for s in quantity.extras.values()])
        nothing = np.full(len(self.sample.totals), np.nan)
        return {
            name: np.column_stack([values.get(q.extras.get(name), nothing) for q in quantities])
            for name in dict.fromkeys(name for quantity in quantities for name in quantity.extras)
        }

    def _limits(
        self,
        statistic: Evaluated,
        interval: str,
        estimate: Array,
        se: Array,
        converted: list[Quantity],
    ) -> tuple[Array, Array]:
        quantities = self.model.quantities
        count, everything = len(quantities), [*quantities, *converted]
        t = intervals.t_quantile(self.sample.df, self.level)[:, None]
        lower, upper = intervals.wald(estimate, se, t)
        own = [
            i for i, q in enumerate(everything) if q.probability and not (q.converts and converted)
        ]
        if interval == "logit":
            lower[:, own], upper[:, own] = intervals.logit(estimate[:, own], se[:, own], t)
        elif interval == "beta":
            trials = np.column_stack([self._trials(everything[i]) for i in own])
            limits = intervals.beta(estimate[:, own], se[:, own], t, trials, self.level)
            lower[:, own], upper[:, own] = limits
        if converted:
            places = [i for i, quantity in enumerate(quantities) if quantity.converts]
            symbols, ends = [quantities[i].symbol for i in places], []
            for limit in (lower, upper):
                changed = {q.symbol: limit[:, count + i] for i, q in enumerate(converted)}
                values = statistic.also(symbols, changed)
                ends.append(np.column_stack([values[symbol] for symbol in symbols]))
            lower[:, places], upper[:, places] = np.minimum(*ends), np.maximum(*ends)
        return lower[:, :count], upper[:, :count]

    def _trials(self, quantity: Quantity) -> Array:
        if not quantity.trials:
            return np.full(len(self.sample.totals), np.inf)
        return np.asarray(self.sample.unweighted[:, self._places(quantity.trials)].sum(axis=1))

    def _flags(
        self, statistic: Evaluated, estimate: Array, se: Array, spread: Spread, empty: Array
    ) -> list[Raised]:
        model, sample, exists = self.model, self.sample, ~np.isnan(estimate)
        raised: list[Raised] = []

        def add(flag: Flag, rows: Array, detail: str = "") -> None:
            if rows.any():
                rows = rows & (~empty[:, None] if flag in CAUSES else exists)
                raised.append(Raised(flag, detail, np.broadcast_to(rows, estimate.shape)))

        def add_by_domain(flag: Flag, domains: Array, target: Symbol, detail: str) -> None:
            if domains.any():
                add(flag, domains[:, None] & model.reached_from(target), detail)

        checks = [check for check in model.checks if check.target in statistic.values]
        values = statistic.also([check.tested for check in checks])
        for check in checks:
            add_by_domain(check.flag, check.fails(values[check.tested]), check.target, check.detail)
        add(Flag.UNDEFINED, ~exists & ~rows_with(raised, CAUSES, estimate.shape))
        probability = np.array([quantity.probability for quantity in model.quantities])
        add(Flag.OUTSIDE_UNIT, probability & ((estimate < 0) | (estimate > 1)))
        if sample.variance:
            noisy = spread.total_variance > (KISH_LIMIT * sample.totals) ** 2
            for denominator in model.denominators:
                domains = noisy[:, self._places([denominator.total])[0]]
                add_by_domain(
                    Flag.NOISY_DENOMINATOR, domains, denominator.ratio, denominator.detail
                )
            add(Flag.NO_DF, (sample.df <= 0)[:, None])
            add(Flag.NO_VARIANCE, np.isnan(se))
            unexplained = ~rows_with(raised, frozenset(Flag), estimate.shape)
            add(Flag.NO_SPREAD, unexplained & (se == 0) & (estimate == 0))
        if spread.undefined is not None:
            undefined = np.where(exists, spread.undefined[:, : estimate.shape[1]], 0)
            for count in np.unique(undefined[undefined > 0]):
                add(Flag.REPLICATES, undefined == count, str(count))
        raised.append(Raised(Flag.NO_RECORDS, "", np.broadcast_to(empty[:, None], estimate.shape)))
        return [item for item in raised if item.rows.any()]
