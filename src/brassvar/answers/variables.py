"""Checking the answers that a request needs, and deciding which records can be used."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np
import pandas as pd

from brassvar.answers import bands
from brassvar.answers.doubts import Evidence, Seen
from brassvar.answers.missing import SMALLEST_AGE_CODE, holds, labelled_unknown
from brassvar.answers.numbers import (
    MOST_NARROW_TERMS,
    Numbers,
    as_numbers,
    distinct_words,
    narrowed,
    smallest,
)
from brassvar.answers.request import Kind, Measure, Request, Scope
from brassvar.columns import Array, column, has_column, means_unknown, offenders, refuse
from brassvar.errors import BrassvarError, listed, shell_flag, warn

# No record has more children or deaths than this; larger values are codes such as 98 and 99.
LARGEST_COUNT = 40
# Nor more births in a year. 7, 8 and 9 are codes.
MOST_BIRTHS = 6
# More impossible values than this are totals, not codes for "unknown".
_MOST_CODES = 4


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
    evidence: Evidence = field(default_factory=Counter)
    unknown: Array = field(default_factory=lambda: np.zeros(0, int))  # left out for an answer
    unknown_group: Array = field(default_factory=lambda: np.zeros(0, int))
    left_out: dict[str, Array] = field(default_factory=dict)  # a table's rows, by reason
    frequency: Array | None = None  # how many identical records each row stands for

    @property
    def n_totals(self) -> int:
        return self.n_groups * len(self.values)


def count_records(rows: Array, frequency: Array | None) -> int:
    return int(np.count_nonzero(rows) if frequency is None else frequency[rows].sum())


def extract(
    data: pd.DataFrame,
    request: Request,
    scope: Scope,
    active: Array,
    frequency: Array | None,
    *,
    tabulated: bool,
) -> Variables:
    """Read the request's columns for the `active` records. Other records are never checked."""
    reader = Reader(data, scope, active, frequency, tabulated)
    if request.of_women and has_column(data.columns, "bidx"):
        _refuse_births_file(as_numbers(column(data, "bidx", "")).values[active])
    if request.only and has_column(data.columns, request.only):
        reader.keep_true(request.only)
    group = reader.band(request.bands) if request.bands else np.zeros(len(data), np.int16)
    asked = reader.active.copy()
    reader.find_unknown_parities(request.parity)
    values = {name: reader.measure(measure) for name, measure in request.measures.items()}
    for name, each in (request.computed(reader) if request.computed else {}).items():
        people = values[name]  # a table's count
        values[name] = each if people is None else each * people.astype(float)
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
        group=smallest(group),
        n_groups=request.n_groups,
        values=[own if own is None else smallest(own) for own in values.values()],
        excluded=reader.excluded,
        evidence=reader.evidence,
        unknown=unknown,
        unknown_group=unknown_group,
        left_out=reader.left_out,
        frequency=frequency,
    )


def _refuse_births_file(birth_index: Array) -> None:
    fault = "The column bidx shows that this is a file of births, which has no childless women"
    remedy = "Give the women's file (DHS's IR file)."
    if (birth_index > 1).any():
        raise BrassvarError(f"{fault} and repeats each mother for every child. {remedy}")
    warn(f"{fault}, so parities are too high. {remedy}")


class Reader:
    """Narrows `active` as each column is read, counting the records that drop out."""

    def __init__(
        self,
        data: pd.DataFrame,
        scope: Scope,
        active: Array,
        frequency: Array | None,
        tabulated: bool,
    ) -> None:
        self.frequency = frequency
        self.no_parity = np.zeros(len(data), bool)  # kept, as if childless
        self.data, self.scope, self.tabulated = data, scope, tabulated
        self.active = active.copy()
        self.unknown = np.zeros(len(data), bool)
        self.excluded: Counter[str] = Counter()
        self.evidence: Evidence = Counter()
        self.left_out: dict[str, Array] = {}
        self.ageless = np.zeros(len(data), bool)  # in the band of unknown ages
        self.columns: dict[str, Array] = {}

    def leave_out(self, rows: Array, reason: Reason) -> None:
        rows = rows & self.active
        if rows.any():
            self.excluded[reason.value] += count_records(rows, self.frequency)
            self.active &= ~rows
            if self.tabulated:
                self.left_out[reason.value] = self.left_out.get(reason.value, False) | rows

    def reject(
        self, series: pd.Series, wrong: Array, role: str, fault: str, hint: str = ""
    ) -> None:
        if not wrong.any():
            return
        wrong = wrong & self.active
        if self.scope.invalid == "exclude":
            self.leave_out(wrong, Reason.INVALID)
        elif wrong.any():
            refuse(series, wrong, role, fault, self.remedy(series, wrong, hint))

    def remedy(self, series: pd.Series, wrong: Array, hint: str) -> str:
        """`hint` is for wrong values too many to be codes."""
        large = np.unique(as_numbers(series).values[wrong])
        if hint and (len(large) > _MOST_CODES or series.dtype.kind == "M"):
            return f"{hint} Or leave the records out with invalid='exclude' (--invalid exclude)."
        if not self.tabulated and np.count_nonzero(large > LARGEST_COUNT) > _MOST_CODES:
            return (
                "If each row holds the totals of a group, name the column that counts its people: "
                "Tabulation(frame, count=...) (--count). Otherwise correct the records."
            )
        found = series[wrong].drop_duplicates().head(5).tolist()
        codes = [int(c) if isinstance(c, float) and c.is_integer() else c for c in found]
        declared = self.scope.codes
        # A plain list would make a small code unknown in every answer, and not in ages at all.
        small = any(isinstance(c, int | float) and 0 <= c < SMALLEST_AGE_CODE for c in codes)
        if small or declared.by_column:
            earlier = [*declared.by_column.items(), (None, declared.of_answers)]
            mapping = {name: list(own) for name, own in earlier if own}
            argument = str({**mapping, series.name: [*mapping.get(series.name, ()), *codes]})
            flag = shell_flag("--missing", f"{series.name}={codes[0]}", *codes[1:])
        else:
            codes = [*declared.of_answers, *codes]
            argument, flag = str(codes), shell_flag("--missing", *codes)
        return (
            f'If that means "unknown", declare it with missing={argument} ({flag}). Otherwise '
            "correct the records, or leave them out with invalid='exclude' (--invalid exclude)."
        )

    def keep_true(self, name: str) -> None:
        series = self.scope.codes.blanked(column(self.data, name, name))
        numbers = as_numbers(series)
        other = numbers.text | ((numbers.values != 0) & (numbers.values != 1))
        remedy = "It selects the records to use, so recode it as true or false, or rename it."
        refuse(series, other & self.active, name, "is neither 0 nor 1", remedy)
        self.leave_out(numbers.blank, Reason.UNKNOWN_SEX)
        self.active &= numbers.values == 1

    def band(self, wanted: bands.Bands) -> Array:
        series = column(self.data, wanted.column, wanted.role)
        spans = bands.read_spans(series)
        unknown = spans.blank
        if self.scope.missing is not None:
            unknown = unknown | self.scope.codes.in_answers(series, as_numbers(series), age=True)
        if wanted.with_unknown:
            self.ageless = unknown & self.active
            self.active &= ~unknown
        reason = Reason.UNKNOWN_AGE if wanted.role == "age" else Reason.UNKNOWN_DURATION
        self.leave_out(unknown, reason)
        impossible = (spans.first < 0) | (spans.first > bands.HIGHEST)
        self.reject(series, spans.text, wanted.role, "holds text that is no number or group")
        self.reject(series, impossible, wanted.role, "holds an impossible value")
        group = bands.assign(wanted, series, spans, self.active)
        if wanted.with_unknown:
            group[self.ageless] = len(wanted.starts)
            self.active |= self.ageless
        self.active &= group >= 0
        return group

    def find_unknown_parities(self, names: Sequence[str]) -> None:
        for name in names:
            series = column(self.data, name, "born")
            numbers = as_numbers(series)
            self.no_parity |= self.stated_unknown(series, numbers)
            self.no_parity |= numbers.blank & (self.scope.blank != "zero")

    def stated_unknown(self, series: pd.Series, numbers: Numbers) -> Array:
        """By a declared code, or in words such as "Not stated"."""
        rows = self.scope.codes.in_answers(series, numbers)
        if numbers.text.any():
            codes, words = distinct_words(series)
            rows |= words.map(means_unknown).to_numpy(bool)[codes]
        return rows

    def measure(self, measure: Measure) -> Array | None:
        if measure.kind == "unknown":
            return self.no_parity.astype(np.int16)
        if measure.kind == "childless":
            born = self.measure(replace(measure, kind="count"))
            return np.asarray((born == 0) & ~self.no_parity, np.int16)
        if not measure.plus:
            return None
        values = self.answers(measure.plus[0], measure.role, measure.kind)
        if len(measure.plus) + len(measure.minus) > MOST_NARROW_TERMS:
            values = values.astype(np.float64)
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
        declared = self.stated_unknown(series, numbers)
        blank = numbers.blank
        if self.tabulated:  # a row of unknown ages may have deaths and no people
            blank = blank & ~self.ageless
        if self.scope.blank == "zero" and kind != "factor":
            # Blank survivors of children who were born is unknown, not "all dead".
            blank = blank & (False if taken_from is None else taken_from != 0)
        unread = declared
        if kind != "factor" and self.no_parity.any():
            unread = declared | (self.no_parity & (blank | (kind != "births")))
            values = np.where(unread, 0, values)
            blank, declared = blank & ~self.no_parity, declared & ~self.no_parity
        if kind in ("count", "births"):
            self.evidence[Seen.BLANK, name] += int(np.count_nonzero(blank & self.active))
        self.unknown |= blank | declared
        self.check(series, numbers, values, role, kind, unread)
        self.columns[name] = values
        return values

    def optional(self, name: str, role: str, kind: Kind) -> tuple[pd.Series, Array, Array]:
        """The column, its numbers (NaN where blank or unknown), and which are stated unknown."""
        series = column(self.data, name, role)
        numbers = as_numbers(series)
        declared = self.stated_unknown(series, numbers)
        self.check(series, numbers, numbers.values, role, kind, declared)
        return (
            series,
            np.where(numbers.blank | numbers.text | declared, np.nan, numbers.values),
            declared,
        )

    def check(
        self,
        series: pd.Series,
        numbers: Numbers,
        values: Array,
        role: str,
        kind: Kind,
        unread: Array,
    ) -> None:
        faults = {"holds text": numbers.text, **self.faults(values, kind)}
        if codes := labelled_unknown(series):
            faults["holds a code that is labelled as unknown"] = holds(series, numbers, codes)
        for fault, wrong in faults.items():
            if wrong.any():
                self.reject(series, wrong & ~unread, role, fault)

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
        elif kind == "births":
            faults["is too large to be a year's births"] = values > MOST_BIRTHS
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
                if (Seen.BLANK, name) not in self.evidence:
                    continue
                zero = self.active & (self.columns[name] == 0)
                whole = values[measure.at_most or key]
                # A part that is blank wherever its whole is 0 also removes the childless.
                if measure.at_most and whole is not None:
                    zero &= whole == 0
                self.evidence[Seen.ZERO, name] += int(np.count_nonzero(zero))
