"""Checking the answers that a request needs, and deciding which records can be used."""

from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
import pandas as pd

from brassvar.columns import Array, column, has_column, matching, offenders, refuse
from brassvar.errors import BrassvarError, listed
from brassvar.sampling import bands
from brassvar.sampling.numbers import as_numbers, distinct_words, narrowed
from brassvar.sampling.request import Kind, Measure, Request, Scope

# No record has more children or deaths than this; larger values are codes such as 98 and 99.
LARGEST_COUNT = 40
# In a plain list of missing codes, smaller ones (8, 9) are real ages.
SMALLEST_AGE_CODE = 98


class Reason(StrEnum):
    """Why a record was left out."""

    ZERO_WEIGHT = "zero weight"
    LONELY = "lonely stratum dropped"
    NO_DOMAIN = "no domain"
    UNKNOWN_SEX = "unknown sex"
    UNKNOWN_AGE = "unknown age"
    UNKNOWN_DURATION = "no first birth or unknown duration"
    UNKNOWN_ANSWER = "unknown answer"
    INVALID = "invalid answer"


@dataclass(frozen=True)
class Variables:
    group: Array  # each record's band, or -1 if it is not used
    n_groups: int
    values: list[Array | None]  # one per measure; None stands for all ones
    excluded: Counter[str] = field(default_factory=Counter)
    blanks: Counter[tuple[str, str]] = field(default_factory=Counter)  # see `blank_warnings`
    unknown: Array = field(default_factory=lambda: np.zeros(0, int))  # left out for an answer
    unknown_group: Array = field(default_factory=lambda: np.zeros(0, int))

    @property
    def n_totals(self) -> int:
        return self.n_groups * len(self.values)


def extract(
    data: pd.DataFrame, request: Request, scope: Scope, active: Array, *, tabulated: bool = False
) -> Variables:
    """Read the request's columns for the `active` records. Other records are never checked."""
    reader = _Reader(data, scope, active, tabulated)
    if request.only and has_column(data.columns, request.only):
        reader.keep_true(request.only)
    group = reader.band(request.bands) if request.bands else np.zeros(len(data), np.int16)
    asked = reader.active.copy()
    values = {name: reader.measure(measure) for name, measure in request.measures.items()}
    reader.leave_out(reader.unknown, Reason.UNKNOWN_ANSWER)
    for name, measure in request.measures.items():
        if measure.at_most:
            whole = request.measures[measure.at_most]
            reader.check_part(measure, values[name], whole, values[measure.at_most])
    reader.count_blanks(request, values)
    unknown = np.flatnonzero(asked & ~reader.active)
    unknown_group = group[unknown]
    group[~reader.active] = -1
    return Variables(
        group, request.n_groups, list(values.values()), reader.excluded, reader.blanks,
        unknown, unknown_group,
    )  # fmt: skip


def blank_warnings(blanks: Counter[tuple[str, str]]) -> list[str]:
    """Warnings about counts that are often blank and never 0, so that blank may mean none."""
    return [
        f"The column {name!r} is blank in {count:,} records, which are left out, and no record "
        "used has a count of 0. If blank means none, parities and proportions dead will be too "
        "high: say so with blank='zero' (--blank zero)."
        for (name, what), count in blanks.items()
        if what == "blank" and count and not blanks[name, "zero"]
    ]


class _Reader:
    """Narrows `active` as each column is read, counting the records that drop out."""

    def __init__(self, data: pd.DataFrame, scope: Scope, active: Array, tabulated: bool) -> None:
        self.data, self.scope, self.tabulated = data, scope, tabulated
        self.active = active.copy()
        self.unknown = np.zeros(len(data), bool)
        self.excluded: Counter[str] = Counter()
        self.blanks: Counter[tuple[str, str]] = Counter()
        self.columns: dict[str, Array] = {}
        if isinstance(scope.missing, dict):
            for name in scope.missing:
                column(data, name, "missing=")

    def leave_out(self, rows: Array, reason: Reason) -> None:
        rows = rows & self.active
        if count := np.count_nonzero(rows):
            self.excluded[reason.value] += int(count)
            self.active &= ~rows

    def reject(self, series: pd.Series, wrong: Array, role: str, fault: str) -> None:
        wrong = wrong & self.active
        if self.scope.invalid == "exclude":
            self.leave_out(wrong, Reason.INVALID)
        elif wrong.any():
            found = series[wrong].drop_duplicates().head(5).tolist()
            codes = [int(c) if isinstance(c, float) and c.is_integer() else c for c in found]
            remedy = (
                f'If that means "unknown", declare it with missing={codes} '
                f"(--missing {','.join(map(str, codes))}). Otherwise correct the records, or "
                "leave them out with invalid='exclude' (--invalid exclude)."
            )
            refuse(series, wrong, role, fault, remedy)

    def declared(
        self, series: pd.Series, values: Array, text: Array, *, age: bool = False
    ) -> Array:
        """The records that hold a code the user declared missing."""
        codes = self.scope.missing
        if isinstance(codes, dict):
            codes, age = next((codes[key] for key in matching(codes, series.name)), None), False
        found = np.zeros(len(series), bool)
        for code in codes if pd.api.types.is_list_like(codes) else [codes]:  # type: ignore[union-attr]
            number = pd.to_numeric(code, errors="coerce") if code is not None else np.nan
            if isinstance(code, str) and np.isnan(number) and text.any():
                index, words = distinct_words(series)
                found |= (words == code.strip().casefold()).to_numpy()[index]
            elif not np.isnan(number) and not (age and 0 <= number < SMALLEST_AGE_CODE):
                found |= (values == number) & ~text
        return found

    def keep_true(self, name: str) -> None:
        series = column(self.data, name, name)
        numbers = as_numbers(series)
        other = numbers.text | ((numbers.values != 0) & (numbers.values != 1))
        remedy = "It selects the records to use, so recode it as true or false, or rename it."
        refuse(series, other & self.active, name, "is neither 0 nor 1", remedy)
        self.leave_out(numbers.blank, Reason.UNKNOWN_SEX)
        self.active &= numbers.values == 1

    def band(self, wanted: bands.Bands) -> Array:
        series = column(self.data, wanted.column, wanted.role)
        spans = bands.read_spans(series)
        declared = self.declared(series, spans.first, spans.text, age=True)
        reason = Reason.UNKNOWN_AGE if wanted.role == "age" else Reason.UNKNOWN_DURATION
        self.leave_out(spans.blank | declared, reason)
        impossible = (spans.first < 0) | (spans.first > bands.HIGHEST)
        self.reject(series, spans.text, wanted.role, "holds text that is no number or group")
        self.reject(series, impossible, wanted.role, "holds an impossible value")
        group = bands.assign(wanted, series, spans, self.active)
        self.active &= group >= 0
        return group

    def measure(self, measure: Measure) -> Array | None:
        if not measure.plus:
            return None
        values = self.answers(measure.plus[0], measure.role, measure.kind)
        for name in measure.plus[1:]:
            values = values + self.answers(name, measure.role, measure.kind)
        for name in measure.minus:
            values = values - self.answers(name, measure.minus_role, measure.kind, values)
        return values

    def answers(self, name: str, role: str, kind: Kind, taken_from: Array | None = None) -> Array:
        if name in self.columns:
            return self.columns[name]
        series = column(self.data, name, role)
        numbers = as_numbers(series)
        values = narrowed(numbers.values)
        declared = self.declared(series, values, numbers.text) & ~numbers.blank
        blank = numbers.blank
        if self.scope.blank == "zero" and kind != "factor":
            # Blank survivors of children who were born is unknown, not "all dead".
            blank = blank & (False if taken_from is None else taken_from != 0)
        if kind == "count":
            self.blanks[name, "blank"] += int(np.count_nonzero(blank & self.active))
        self.unknown |= blank | declared
        for fault, wrong in {"holds text": numbers.text, **self.faults(values, kind)}.items():
            self.reject(series, wrong & ~declared, role, fault)
        self.columns[name] = values
        return values

    def faults(self, values: Array, kind: Kind) -> dict[str, Array]:
        faults = {}
        if values.dtype.kind == "f":
            faults["is infinite"] = np.isinf(values)
        if kind != "number":
            faults["is negative"] = values < 0
        if self.tabulated or kind in ("number", "factor"):
            return faults
        if values.dtype.kind == "f":
            faults["is not a whole number"] = values != np.floor(values)
        if kind == "indicator":
            faults["is neither 0 nor 1"] = values > 1
        else:
            faults["is too large to be a count"] = values > LARGEST_COUNT
        return faults

    def check_part(
        self, part: Measure, values: Array | None, whole: Measure, limit: Array | None
    ) -> None:
        if values is None or limit is None:
            return
        wrong = ((values > limit) | (values < 0)) & self.active
        if self.scope.invalid == "exclude":
            self.leave_out(wrong, Reason.INVALID)
        elif wrong.any():
            role, names = (part.minus_role, part.minus) if part.minus else (part.role, part.plus)
            given = limit - values if part.minus else values
            pairs = np.full(len(wrong), "", object)
            for row in np.flatnonzero(wrong)[:10]:
                pairs[row] = f"{given[row]:g} of {limit[row]:g}"
            raise BrassvarError(
                f"There are more {role} ({listed(names)}) than {whole.role} "
                f"({listed(whole.plus)}) in {offenders(pd.Series(pairs, self.data.index), wrong)}. "
                "Correct the records, or leave them out with invalid='exclude' (--invalid exclude)."
            )

    def count_blanks(self, request: Request, values: dict[str, Array | None]) -> None:
        for key, measure in request.measures.items():
            for name in measure.minus or measure.plus:
                if (name, "blank") not in self.blanks:
                    continue
                zero = self.active & (self.columns[name] == 0)
                whole = values[measure.at_most or key]
                # A part that is blank wherever its whole is 0 also removes the childless.
                if measure.at_most and whole is not None:
                    zero &= whole == 0
                self.blanks[name, "zero"] += int(np.count_nonzero(zero))
