"""Sorting records into bands of a column such as age, given as numbers or as labels."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from brassvar.answers.missing import holds, labelled_unknown
from brassvar.answers.numbers import as_numbers, distinct_words, narrowed
from brassvar.columns import Array, means_unknown, refuse, value_labels
from brassvar.parallel import in_chunks

# Anything above is a code for "unknown", such as 999.
HIGHEST = 130

_UNIT = r"(?:\s*(?:anos?|años?|ans?|years?|yrs?))?"
_RANGE = re.compile(rf"(?:de |from )?(\d+)\s*(?:[-\u2013\u2014]|a|à|to|até)\s*(\d+){_UNIT}")
_OPEN = re.compile(rf"(\d+){_UNIT}\s*(?:\+|ou mais|e mais|and over|or more|or older){_UNIT}")
_UNDER = re.compile(rf"(?:<|under|menos de)\s*(\d+){_UNIT}")
_SINGLE = re.compile(rf"(\d+){_UNIT}")
_MONTH = (
    r"(?:jan|fe[bv]|mar|a[pb]r|ma[yi]|jun|jul|a[ug][go]|se[pt]|o[cu]t|nov|de[cz]|ene|dic)\w*\.?"
)
# What a spreadsheet makes of 1-4, 5-9 and 10-14.
_DATE = re.compile(
    rf"\d+[-/ .]{_MONTH}(?:[-/ .]\d+)?|{_MONTH}[-/ .]\d+|\d+[-/.]\d+[-/.]\d+(?:[ t].*)?|\d\d?/\d\d?"
    r"|[34]\d{4}"
)


@dataclass(frozen=True)
class Bands:
    """Bands that begin at `starts`. The last ends before `end`, or is open."""

    column: str
    starts: tuple[int, ...]
    end: int | None = None
    role: str = "age"
    with_unknown: bool = False  # one more band, after the others, for unknown ages

    def __len__(self) -> int:
        return len(self.starts) + self.with_unknown

    @property
    def names(self) -> list[str]:
        ends = [*self.starts[1:], self.end]
        return [
            f"{start}+" if end is None else str(start) if end == start + 1 else f"{start}-{end - 1}"
            for start, end in zip(self.starts, ends, strict=True)
        ] + ["unknown age"] * self.with_unknown


@dataclass(frozen=True)
class Spans:
    """The first and last year that each record's value covers."""

    first: Array
    last: Array | None  # None if every value is a single year
    blank: Array  # or stated to be unknown
    text: Array


def read_spans(series: pd.Series) -> Spans:
    numbers = as_numbers(series)
    labelled = _labelled_codes(series)
    blank = numbers.blank | holds(series, numbers, labelled_unknown(series))
    if not numbers.text.any() and not labelled:
        return Spans(narrowed(numbers.values), None, blank, numbers.text)
    first = numbers.values.astype(np.float64)
    last, text = first.copy(), numbers.text.copy()
    for code, span in labelled.items():
        rows = numbers.values == code
        first[rows], last[rows] = span
    codes, words = distinct_words(series)
    spans = np.array([_span(word) or (np.nan, np.nan) for word in words], float)[codes]
    readable = text & ~np.isnan(spans[:, 0])
    first[readable], last[readable] = spans[readable].T
    blank = blank | words.map(means_unknown).to_numpy(bool)[codes]
    if readable.any():
        refuse(
            series,
            words.str.fullmatch(_DATE).to_numpy(bool)[codes] & ~readable,
            "age",
            "holds a date",
            "A spreadsheet makes dates of the groups 1-4, 5-9 and 10-14. Format the column as "
            "text and type them again, or give each group's first year.",
        )
    return Spans(first, last, blank, text & ~readable & ~blank)


def assign(bands: Bands, series: pd.Series, spans: Spans, known: Array) -> Array:
    """The band of each `known` record, or -1 if its value lies outside them all."""
    table = np.searchsorted(bands.starts, np.arange(HIGHEST + 1), side="right") - 1
    if bands.end is not None:
        table[bands.end :] = -1

    def look_up(values: Array) -> Array:
        if values.dtype.kind == "f":
            values = np.clip(values, 0, HIGHEST).astype(np.int16)
        narrow = table.astype(np.int16)
        return in_chunks(lambda own: np.asarray(narrow.take(own, mode="clip")), values, size=2**18)

    band = look_up(spans.first)
    if spans.last is not None:
        covers_all = (spans.first < bands.starts[0]) & (spans.last >= bands.starts[0])
        refuse(
            series,
            known & ((look_up(spans.last) != band) | covers_all),
            bands.role,
            "has a group that does not fit inside one of the method's groups",
            f"Give single years or the groups {', '.join(bands.names)}.",
        )
    return band


def _span(label: str) -> tuple[int, int] | None:
    if found := _RANGE.fullmatch(label):
        return int(found[1]), int(found[2])
    if found := _OPEN.fullmatch(label):
        return int(found[1]), HIGHEST
    if found := _UNDER.fullmatch(label):
        return 0, int(found[1]) - 1
    if found := _SINGLE.fullmatch(label):
        return int(found[1]), int(found[1])
    return None


def _labelled_codes(series: pd.Series) -> dict[float, tuple[int, int]]:
    """The spans of codes that stand for groups, such as 1 labelled "15-19"."""
    labels = value_labels(series)
    spans = {code: _span(str(label).strip().casefold()) for code, label in labels.items()}
    return {code: span for code, span in spans.items() if span and not isinstance(code, str)}
