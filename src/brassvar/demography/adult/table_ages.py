"""The age groups of a published table, and the ages that its labels show to be absent."""

from typing import Any

import numpy as np

from brassvar.answers.bands import HIGHEST, Bands, read_spans
from brassvar.columns import column
from brassvar.design.tabulation import Tabulation
from brassvar.errors import warn
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Steps


def tabulated_ages(source: Any, age: str) -> tuple[int, ...] | None:
    """The first year of each of a Tabulation's groups, and of any gap between them."""
    starts, absent = _groups(source, age)
    return tuple(sorted({*starts, *(first for first, last in absent if last < HIGHEST)})) or None


def flag_table_ages(steps: Steps, source: Any, bands: Bands, measure: str) -> None:
    """A group that lacks some of its ages must not pass for the whole."""
    ends = [*bands.starts[1:], HIGHEST + 1]
    for first, last in _groups(source, bands.column)[1]:
        totals = steps.series(measure, len(bands.starts))
        own = [
            t for t, a, b in zip(totals, bands.starts, ends, strict=True) if a <= last and first < b
        ]
        ages = f"{first}+" if last == HIGHEST else f"{first}-{last}"
        if own:
            warn(f"The table has no row for ages {ages}. Add it; what needs it is flagged.")
        for total in own:
            steps.flag_always(total, Flag.AGE_GROUPS, f"no row for {ages}")


def _groups(source: Any, age: str) -> tuple[list[int], list[tuple[int, int]]]:
    """First years, and the first and last year of each run of ages that no row covers."""
    if not isinstance(source, Tabulation):
        return [], []
    spans = read_spans(column(source.data, age, "age"))
    known = ~spans.blank & ~spans.text & (spans.first >= 0) & (spans.first <= HIGHEST)
    first = spans.first[known].astype(int)
    last = first if spans.last is None else np.minimum(spans.last[known], HIGHEST).astype(int)
    starts = sorted(set(first.tolist()))
    # Without a label such as 5-9, a number may stand for a group of any width.
    if not ((last > first) & (last < HIGHEST)).any():
        return starts, []
    covered = {year for a, b in set(zip(first, last, strict=True)) for year in range(a, b + 1)}
    if (last[first == starts[-1]] == starts[-1]).all() or max(covered) >= 99:
        covered |= set(range(starts[-1], HIGHEST + 1))
    edges = np.diff([0, *(year not in covered for year in range(starts[0], HIGHEST + 1)), 0])
    begins, ends = (np.flatnonzero(edges == sign) + starts[0] for sign in (1, -1))
    return starts, list(zip(begins.tolist(), (ends - 1).tolist(), strict=True))
