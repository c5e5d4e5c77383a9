"""The rows of a printed table that are not data: totals and footnotes."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from brassvar.answers import bands
from brassvar.answers.codes import combine
from brassvar.answers.numbers import as_numbers, distinct_words
from brassvar.answers.request import Request, Scope
from brassvar.columns import DASHES, FOOTNOTE, Array, as_list, column, find_name, has_column
from brassvar.errors import BrassvarError, Note, listed, warn

_TOTAL = re.compile(r"(?:grand |sub-?)?total(?: geral)?|all ages|todas as idades|all women")


def without_dashes(data: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """In these columns of counts, a dash is zero."""
    data = data.copy(deep=False)
    for place, (name, series) in enumerate(pd.DataFrame(data, copy=False).items()):
        if series.dtype.kind == "O" and has_column(names, name):
            data.isetitem(
                place, series.astype(object).mask(_has_word(series, DASHES.__contains__), "0").array
            )
    return data


def footnotes(data: pd.DataFrame) -> Array:
    """Rows with one cell of text, such as "Source: ...", and nothing else."""
    alone = (data.notna().sum(axis=1) == 1).to_numpy()
    return np.asarray(alone & np.any([_has_word(s, FOOTNOTE.match) for s in _texts(data)], axis=0))


def total_words(data: pd.DataFrame) -> dict[object, Array]:
    found = {series.name: _has_word(series, _TOTAL.fullmatch) for series in _texts(data)}
    return {name: rows for name, rows in found.items() if rows.any()}


def set_aside(
    data: pd.DataFrame, request: Request, scope: Scope, active: Array, summed: Sequence[str]
) -> tuple[Array, list[Note]]:
    """The `active` rows that are no data. Totals are checked against the columns in `summed`."""
    by = [find_name(data.columns, name, "by") for name in as_list(scope.by)]
    domain = combine([data[name] for name in by])[0] if by else np.zeros(len(data), int)
    notes_rows = footnotes(data) & active
    active = active & ~notes_rows
    # A total that is a domain, or all that `where` selects, is what the user asked for.
    totals = {
        name: rows & active
        for name, rows in total_words(data).items()
        if name not in by and (rows & active).any() and (active & ~rows).any()
    }
    parts = active & ~np.any([*totals.values(), ~active], axis=0)
    checks = []
    if request.bands:
        ages = column(data, request.bands.column, request.bands.role)
        spans = bands.read_spans(ages)
        for rows, inside in _wide_spans(spans, active):
            others = np.sum([*totals.values(), rows], axis=0)
            checks.append((ages.name, rows, inside, others == 1))
    parts &= ~np.any([*(rows for _, rows, _, _ in checks), ~active], axis=0)
    overlap = np.sum([*totals.values(), *(rows for _, rows, _, _ in checks)], axis=0)
    checks += [(name, rows, parts, overlap == 1) for name, rows in totals.items()]

    aside, labels = notes_rows.copy(), []
    unknown = spans.blank if request.bands else np.zeros(len(data), bool)
    for name, rows, inside, simple in checks:
        label = str(data[name][rows].iloc[0])
        fault = _mismatch(data, summed, domain, rows & simple, inside & parts, unknown)
        if fault and request.bands and name == ages.name and _may_be_a_group(spans, rows):
            continue
        if fault:
            message = f"The row {label!r} is not the sum of the others: {fault}."
            if scope.invalid != "exclude":
                raise BrassvarError(
                    f"{message} Check the table against its source. If it lacks rows on purpose, "
                    "delete that one, or give invalid='exclude' (--invalid exclude)."
                )
            warn(message)
        aside |= rows
        labels.append(label)
    return aside, describe(labels, int(notes_rows.sum()))


def describe(totals: Sequence[str], n_footnotes: int) -> list[Note]:
    names = listed(dict.fromkeys(totals))
    notes = [
        Note(f"Rows of totals set aside: {names}.", f"Linhas de totais à parte: {names}."),
        Note(
            f"Footnote rows set aside: {n_footnotes}.", f"Linhas de notas à parte: {n_footnotes}."
        ),
    ]
    return [note for note, found in zip(notes, (totals, n_footnotes), strict=True) if found]


def _wide_spans(spans: bands.Spans, active: Array) -> list[tuple[Array, Array]]:
    """Rows such as 15-49 that cover two or more other groups, and the rows they cover."""
    if spans.last is None:
        return []
    known, found = active & ~spans.blank & ~spans.text, []
    for first, last in sorted(set(zip(spans.first[known], spans.last[known], strict=True))):
        own = known & (spans.first == first) & (spans.last == last)
        inside = known & ~own & (spans.first >= first) & (spans.last <= last)
        if len(set(spans.first[inside])) > 1:
            found.append((own, inside))
    return found


def _may_be_a_group(spans: bands.Spans, rows: Array) -> bool:
    """Areas of one table may differ in using 0-4, or 80+."""
    if spans.last is None or spans.text[rows].any():
        return False
    first, last = spans.first[rows][0], spans.last[rows][0]
    return bool(last - first < 10 or first >= 50)


def _mismatch(
    data: pd.DataFrame,
    names: Sequence[str],
    domain: Array,
    total: Array,
    parts: Array,
    unknown: Array,
) -> str:
    """The first total that rounding cannot explain, with or without the unknown ages."""

    def sums(values: Array, rows: Array) -> Array:
        return np.bincount(domain[rows] + 1, values[rows], domain.max() + 2)

    ones = np.ones(len(data))
    for name in names:
        numbers = as_numbers(column(data, name, ""))
        printed, present = sums(numbers.values, total), sums(ones, total & ~numbers.blank)
        added = [sums(numbers.values, rows) for rows in (parts, parts & ~unknown)]
        slack = sums(ones, parts) / 2 + 1e-9 * printed
        wrong = (present > 0) & (np.abs(printed - added).min(axis=0) > slack)
        wrong &= sums(ones, parts) > 0
        if wrong.any():
            i = wrong.argmax()
            return f"{name!r} is {printed[i]:,.10g}, and they add up to {added[0][i]:,.10g}"
    return ""


def _texts(data: pd.DataFrame) -> list[pd.Series]:
    return [s for _, s in pd.DataFrame(data, copy=False).items() if s.dtype.kind == "O"]


def _has_word(series: pd.Series, test: Any) -> Array:
    codes, words = distinct_words(series)
    return np.array([bool(test(word)) for word in words])[codes]
