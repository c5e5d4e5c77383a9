"""Published totals, which stand in for a design."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from brassvar.columns import SOURCES, Array, column, find_name
from brassvar.errors import BrassvarError, Note, counted, listed, warn_no_effect
from brassvar.sampling import measuring
from brassvar.sampling.frames import Immutable, as_frame
from brassvar.sampling.numbers import as_numbers
from brassvar.sampling.origin import Origin
from brassvar.sampling.request import Request, Scope
from brassvar.sampling.sample import Sample, Spread, Statistic, cancelled, sandwich
from brassvar.sampling.unit_totals import unit_totals
from brassvar.sampling.variables import Variables


class Tabulation(Immutable):
    """A table whose columns hold totals, such as women, children born and dead by age group.

    Args:
        frame: One row per age group and domain.
        count: The column that holds the number of people in each row.
        covariance: The totals' covariance matrix, labelled both ways by (row label, column name).
            Totals that it leaves out are exact. Without it there are no standard errors.
        df: The degrees of freedom of that covariance.
    """

    _data: pd.DataFrame
    _count: str | None
    _covariance: pd.DataFrame | None
    _df: float
    _origins: tuple[Origin, ...]

    def __init__(
        self,
        frame: Any,
        count: str | None = None,
        *,
        covariance: pd.DataFrame | None = None,
        df: float = np.inf,
    ) -> None:
        data = as_frame(frame)
        if count is not None:
            count = find_name(data.columns, count, "count")
        if covariance is not None:
            covariance = _checked(covariance, data)
        if not df > 0:
            raise BrassvarError(f"df={df!r} is not usable. Give a positive number.")
        warn_no_effect({"df": df != np.inf and covariance is None}, "without covariance=")
        origins = () if covariance is None else (Origin(),)
        self._set(_data=data, _count=count, _covariance=covariance, _df=df, _origins=origins)

    @property
    def data(self) -> pd.DataFrame:
        return self._data.copy(deep=False)

    @property
    def columns(self) -> list[str]:
        return list(self._data.columns)

    def __repr__(self) -> str:
        errors = "without" if self._covariance is None else "with"
        return f"Tabulation of {counted(len(self._data), 'row')}, {errors} a covariance matrix"

    def _measure(self, request: Request, scope: Scope) -> Sample:
        request = self._with_counts(request)
        warn_no_effect({"engine": scope.engine != "fast" and scope.subset is None}, "on a table")
        prepared = measuring.prepare(self._data, request, scope, {}, tabulated=True)
        variables, n_rows = prepared.variables, len(self._data)

        def sums(values: list[Array | None]) -> Array:
            own = replace(variables, values=values)
            by_row = unit_totals(own, prepared.layers, np.ones(n_rows), np.zeros(n_rows, int), 1)
            return np.asarray(by_row.toarray()).reshape(-1, own.n_totals)

        people = (
            as_numbers(column(self._data, self._count, "count")).values if self._count else None
        )
        excluded, left_out = self._left_out(request, variables, people)
        used = bool((variables.group >= 0).any())
        measuring.report(request, prepared.domains, used, excluded, variables.evidence, left_out)
        totals = trials = sums(variables.values)
        if request.any_unit and (totals % 1 != 0).any():
            trials = np.where(totals > 0, np.inf, 0)
        known = self._covariance is not None
        note = Note(
            "Tabulated totals with a supplied covariance." if known
            else "Tabulated totals: sampling errors are unknown.",
            "Totais tabulados com covariância fornecida." if known
            else "Totais tabulados: erros amostrais desconhecidos.",
        )  # fmt: skip
        return Sample(
            prepared.domains,
            totals,
            unweighted=trials,
            records=np.tile(sums([people]), len(variables.values)),
            bands=np.arange(variables.n_totals) % variables.n_groups,
            df=np.full(len(totals), self._df if known else np.nan),
            variance=self._variance(request, prepared) if known else None,
            design_df=self._df,
            origins=self._origins,
            enumerated=True,  # totals that the covariance leaves out are exact
            excluded=dict(excluded),
            notes=(note,),
            settings={"design": "tabulation", "sources": self._data.attrs.get(SOURCES, [])},
        )

    def _left_out(
        self, request: Request, variables: Variables, people: Array | None
    ) -> tuple[Counter[str], str]:
        """A row may hold millions, so the warning says what the rows left out add up to."""
        counts, parts = Counter(variables.excluded), []
        counted_already = any(m.plus == (self._count,) for m in request.measures.values())
        for reason, rows in variables.left_out.items():
            held = {
                measure.role: values[rows].sum(dtype=float)
                for measure, values in zip(request.measures.values(), variables.values, strict=True)
                if values is not None
            }
            if people is not None:
                counts[reason] = round(people[rows].sum(dtype=float))
                held = held if counted_already else {"people": counts[reason], **held}
            amounts = ", ".join(f"{amount:,.0f} {role}" for role, amount in held.items())
            parts.append(f"{counted(int(rows.sum()), 'row')} left out ({reason}), with {amounts}.")
        return counts, " ".join(parts)

    def _with_counts(self, request: Request) -> Request:
        """Where a design counts records, a tabulation reads its count column."""
        measures = dict(request.measures)
        for name, measure in measures.items():
            if not measure.plus:
                if self._count is None:
                    raise BrassvarError(
                        f"This estimate needs the number of {measure.role} in each row. Name its "
                        "column: Tabulation(frame, count=...) (--count)."
                    )
                measures[name] = replace(measure, plus=(self._count,))
        return replace(request, measures=measures)

    def _variance(self, request: Request, prepared: measuring.Prepared) -> "_Given":
        """Each total is a signed sum of cells, so its covariance follows from theirs."""
        assert self._covariance is not None
        cells = self._covariance.index
        rows = self._data.index.get_indexer(cells.get_level_values(0))
        names = cells.get_level_values(1)

        def among(columns: tuple[str, ...]) -> Array:
            return np.asarray(names.isin([find_name(self.columns, c) for c in columns]), float)

        signs: list[Array | None] = [
            among(m.plus) - among(m.minus) for m in request.measures.values()
        ]
        variables = Variables(prepared.variables.group[rows], request.n_groups, signs)
        layers = [replace(layer, codes=layer.codes[rows]) for layer in prepared.layers]
        sums = unit_totals(variables, layers, np.ones(len(rows)), np.arange(len(rows)), len(rows))
        return _Given(sums, self._covariance.to_numpy(float), variables.n_totals)


@dataclass(frozen=True)
class _Given:
    sums: sparse.csc_array  # cells x (domains x totals)
    cells: Array  # the cells' covariance
    n_totals: int

    def _of_totals(self, first: int, second: int) -> Array:
        k = self.n_totals
        left, right = (self.sums[:, d * k : (d + 1) * k] for d in (first, second))
        return np.asarray(left.T @ self.cells @ right)

    def within(self, statistic: Statistic) -> Spread:
        blocks = [self._of_totals(d, d) for d in range(len(statistic.estimate))]
        spread = sandwich(statistic, np.array(blocks))
        # There are no records to go back to, and what is left after cancelling is rounding.
        lost = cancelled(statistic, spread.covariance * 1e6, np.array(blocks))
        spread.covariance[lost] = spread.covariance.transpose(0, 2, 1)[lost] = 0.0
        return spread

    def between(self, statistic: Statistic, first: Array, second: Array) -> Array:
        j = statistic.jacobian
        blocks = [[j[a] @ self._of_totals(a, b) @ j[b].T for b in second] for a in first]
        return np.array(blocks).transpose(0, 2, 1, 3)

    def by_stratum(self, statistic: Statistic, domain: int) -> None:
        return None


def _checked(covariance: pd.DataFrame, data: pd.DataFrame) -> pd.DataFrame:
    if not (
        isinstance(covariance, pd.DataFrame)
        and covariance.index.equals(covariance.columns)
        and covariance.index.is_unique
        and data.index.is_unique
        and all(isinstance(label, tuple) and len(label) == 2 for label in covariance.index)
    ):
        raise BrassvarError(
            "covariance= must be a DataFrame whose rows and columns have the same distinct labels, "
            "each a pair of a row label and a column name of the table."
        )
    unknown = [(r, c) for r, c in covariance.index if r not in data.index or c not in data.columns]
    if unknown:
        raise BrassvarError(f"covariance= names cells that the table lacks: {listed(unknown)}.")
    matrix = covariance.to_numpy(float, copy=True)
    if not (
        np.isfinite(matrix).all()
        and np.allclose(matrix, matrix.T, rtol=1e-8, atol=0)
        and np.linalg.eigvalsh(matrix).min() >= -1e-8 * np.abs(matrix).max()
    ):
        raise BrassvarError(
            "covariance= is not a covariance matrix: it must be complete, symmetric and positive "
            "semi-definite. Check it against its source."
        )
    labels = pd.MultiIndex.from_tuples(covariance.index)
    return pd.DataFrame(matrix, labels, labels)
