"""The numbers of a result, as domains x quantities arrays, and their layout as a frame."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from brassvar.answers.domains import Domains
from brassvar.columns import TEXT, Array
from brassvar.inference.description import UNKNOWN, Description
from brassvar.inference.formulas.flags import (
    EXPLAIN_ZERO_ERROR,
    Flag,
    FlaggedRows,
    flag_text,
    rows_with,
)
from brassvar.inference.formulas.model import Quantity
from brassvar.notes import Note

# The labels that set a quantity's time. Beside `span`, `age` is that of respondents.
_OF_TIME = ("mother_age", "mother_ages", "x", "duration", "span", "before", "date")


@dataclass(frozen=True)
class Rows:
    title: Note
    description: Description
    domains: Domains
    quantities: tuple[Quantity, ...]
    estimate: Array
    covariance: Array  # domains x quantities x quantities
    se: Array
    lower: Array
    upper: Array
    df: Array  # by domain
    deff: Array
    n: Array
    trials: Array  # the births or the like behind a probability; missing if not known
    weight: Array  # how much the domain counts in a larger one: weighted trials, or people
    flagged: tuple[FlaggedRows, ...]
    extras: Mapping[str, Array]
    notes: tuple[Note, ...]
    excluded: Mapping[str, int]
    settings: Mapping[str, Any]
    saved_correlations: Mapping[str, Any] | None = None  # between a file's dated estimates

    @cached_property
    def cv(self) -> Array:
        falsely_exact = (self.se == 0) & rows_with(self.flagged, EXPLAIN_ZERO_ERROR, self.se.shape)
        return np.asarray(
            self.se / np.where((self.estimate == 0) | falsely_exact, np.nan, np.abs(self.estimate))
        )

    @property
    def model_based(self) -> bool:
        return self.description.model_based

    @cached_property
    def lines(self) -> list[tuple[dict[str, Any], Array]]:
        """The sets of quantities that differ only in their time, and the labels of each set."""
        places: dict[tuple[Any, ...], list[int]] = {}
        for place, quantity in enumerate(self.quantities):
            of_time = (*_OF_TIME, "age") if "span" in quantity.labels else _OF_TIME
            shared = tuple((n, v) for n, v in quantity.labels.items() if n not in of_time)
            places.setdefault(shared, []).append(place)
        return [(dict(shared), np.array(members)) for shared, members in places.items()]

    @property
    def mixes_indicators(self) -> bool:
        """q(1) to q(20) differ even where mortality is constant, so they make no trend."""
        return any(len({self.quantities[q].measures for q in line}) > 1 for _, line in self.lines)

    @property
    def extrapolated(self) -> Array:
        """Where a series lies outside the years of its data."""
        return rows_with(self.flagged, frozenset({Flag.EXTRAPOLATED}), self.se.shape)

    @property
    def indicators_known(self) -> bool:
        return all(quantity.measures != UNKNOWN for quantity in self.quantities)

    @property
    def headings(self) -> list[str]:
        return [quantity.heading for quantity in self.quantities]

    @property
    def scale(self) -> Array:
        """What tables for people multiply each quantity by."""
        return np.array([1000.0 if q.per_thousand else 1.0 for q in self.quantities])

    @cached_property
    def labels(self) -> pd.DataFrame:
        return pd.DataFrame([dict(quantity.labels) for quantity in self.quantities])

    def frame(self, labels: bool = False) -> pd.DataFrame:
        n_domains, count = self.estimate.shape
        codes, texts = flag_text(self.flagged, self.estimate.size)
        columns = {
            **self.label_columns(n_domains),
            **{
                name: getattr(self, name).flatten()
                for name in ("estimate", "se", "cv", "lower", "upper")
            },
            "df": np.repeat(self.df, count),
            "deff": self.deff.flatten(),
            "n": self.n.flatten(),
            "flag": pd.array(texts, dtype=TEXT).take(codes),
            **{name: values.flatten() for name, values in self.extras.items()},
        }
        return self.domains.by_domain(columns, count, labels)

    def take(self, positions: Array) -> "Rows":
        """The domains at these sorted positions."""
        arrays: dict[str, Any] = {
            f.name: getattr(self, f.name)[positions]
            for f in dataclasses.fields(self)
            if isinstance(getattr(self, f.name), np.ndarray)
        }
        flagged = (replace(item, rows=item.rows[positions]) for item in self.flagged)
        return replace(
            self,
            **arrays,
            domains=self.domains.take(positions),
            flagged=tuple(item for item in flagged if item.rows.any()),
            extras={name: values[positions] for name, values in self.extras.items()},
        )

    def by_area(self, **columns: Array) -> pd.DataFrame:
        """These arrays of domains x quantities as a frame, without the total."""
        count = len(self.domains.keys)
        flat = {name: values[:count].ravel() for name, values in columns.items()}
        areas = self.domains.take(np.arange(count))
        return areas.by_domain({**self.label_columns(count), **flat}, len(self.quantities))

    def label_columns(self, n_domains: int) -> dict[str, Any]:
        quantity, quantities = np.tile(np.arange(len(self.quantities)), n_domains), self.quantities
        names = dict.fromkeys(name for q in quantities for name in q.labels)
        return {
            name: _repeated([q.labels.get(name, np.nan) for q in quantities], quantity)
            for name in names
        }


def _repeated(labels: list[Any], places: Array) -> Any:
    whole = all(type(label) is int for label in labels)
    return (np.array(labels) if whole else pd.Series(labels).array).take(places)
