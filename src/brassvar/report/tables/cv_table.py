"""Laying a result out as IBGE does: blocks for the estimate, its standard error and its CV."""

import warnings
from dataclasses import dataclass
from string import ascii_lowercase

import numpy as np

from brassvar.columns import Array
from brassvar.inference.formulas.flags import Flag, rows_with
from brassvar.inference.rows import Rows
from brassvar.report.grades import is_difference
from brassvar.report.language import Language
from brassvar.report.style import Styled
from brassvar.report.tables.blocks import NOT_AVAILABLE, SUPPRESSED, Block
from brassvar.report.tables.table import MOST_DOMAINS_SHOWN, Table

# A life table has more quantities than fit across a page.
_MOST_COLUMNS = 14
_EXTRAS = {
    "date": ("Date", 1), "years_ago": ("Years ago", 1), "first_age": ("First age", 0),
    "last_age": ("Last age", 0), "p_value": ("p-value", 4), "p_holm": ("p (Holm)", 4),
    "direct_weight": ("Weight", 2),
    "open_expectancy": ("Open group's e", 1),
}  # fmt: skip


@dataclass(frozen=True)
class _Measure:
    title: str
    header: str
    numbers: Array
    decimals: Array | int
    marks: Array


def cv_table(styled: Styled) -> Table:
    rows, say = styled.rows, styled.say
    n_domains, count = rows.estimate.shape
    letters = _flag_letters(styled)
    in_columns = n_domains > 1 and 1 < count <= _MOST_COLUMNS
    measures = _measures(styled, letters, in_columns)
    notes = _footnotes(styled, letters)
    if in_columns:
        labels = [(name,) for name in styled.names]
        blocks = [
            Block.of(
                m.title,
                [say("Domain")],
                labels,
                styled.headings,
                m.numbers,
                m.decimals,
                m.marks,
                rows.domains.has_total,
            )
            for m in measures
        ]
    else:
        blocks = [_in_rows(styled, measures)]
    summary = None
    if n_domains > MOST_DOMAINS_SHOWN and count <= _MOST_COLUMNS:
        hint = "{} domains are summarized. Save the result (-o FILE) to see them all."
        summary = Table(
            say(rows.title),
            _summary(styled, measures),
            [say(hint, len(rows.domains.keys)), *notes],
            say,
        )
    return Table(say(rows.title), blocks, notes, say, summary)


def _flag_letters(styled: Styled) -> dict[Flag, str]:
    present = [flag for flag in Flag if any(item.flag == flag for item in styled.rows.flagged)]
    return dict(zip(present, ascii_lowercase, strict=False))


def _measures(styled: Styled, letters: dict[Flag, str], in_columns: bool) -> list[_Measure]:
    rows, say = styled.rows, styled.say
    flags = np.full(rows.estimate.shape, "")
    for flag, letter in letters.items():
        flags = flags + np.where(
            rows_with(rows.flagged, frozenset({flag}), flags.shape), letter, ""
        )
    blank, decimals = (
        np.where(styled.hidden, SUPPRESSED, ""),
        np.array([q.decimals for q in rows.quantities]),
    )

    def scaled(title: str, header: str, values: Array, marks: Array = blank) -> _Measure:
        return _Measure(styled.with_unit(title), say(header), styled.shown(values), decimals, marks)

    measures = [
        scaled("Estimate", "Estimate", rows.estimate, np.where(styled.hidden, SUPPRESSED, flags))
    ]
    if styled.has_errors:
        # Where nothing varies in the sample, an error of 0 would read as precision.
        hollow = (rows.se == 0) & (flags != "")
        measures.append(scaled("Standard error", "Std. error", np.where(hollow, np.nan, rows.se)))
        if not is_difference(rows):
            cv = np.where(hollow, np.nan, 100 * rows.cv)
            measures.append(_Measure(say("CV (%)"), say("CV (%)"), cv, 1, styled.grades))
        if styled.intervals or not in_columns:
            measures += [
                scaled("Lower limit", "Lower", rows.lower),
                scaled("Upper limit", "Upper", rows.upper),
            ]
    timed = "date" not in rows.extras and (not in_columns or rows.quantities[0].converts)
    for name, values in rows.extras.items():
        unwanted = name == "years_ago" and not timed
        unwanted |= name.endswith("_age") and rows.settings.get("ages") != "best"
        unwanted |= rows.model_based and name in ("years_ago", "date")
        if name == "direct":
            measures.append(scaled("Direct", "Direct", values))
        elif name in _EXTRAS and not unwanted:
            title, places = _EXTRAS[name]
            measures.append(
                _Measure(say(title), say(title), values, places, np.full(values.shape, ""))
            )
    return measures


def _in_rows(styled: Styled, measures: list[_Measure]) -> Block:
    """A row for each domain and quantity, with the measures as columns."""
    rows, say = styled.rows, styled.say
    kept = slice(0 if rows.domains.keys.shape[1] else 1, 2)
    labels = [(name, heading)[kept] for name in styled.names for heading in styled.headings]

    def columns(part: str) -> Array:
        parts = [np.broadcast_to(getattr(m, part), rows.estimate.shape).ravel() for m in measures]
        return np.column_stack(parts)

    return Block.of(
        styled.with_unit("Estimate"),
        [say("Domain"), say("Quantity")][kept],
        labels,
        [measure.header for measure in measures],
        columns("numbers"),
        columns("decimals"),
        columns("marks"),
        has_total=rows.domains.has_total and len(rows.quantities) == 1,
    )


def _summary(styled: Styled, measures: list[_Measure]) -> list[Block]:
    say, count = styled.say, len(styled.rows.domains.keys)
    labels = [(say(name),) for name in ("Lowest", "Median", "Highest")]
    labels += [(name,) for name in styled.names[count:]]
    blocks = []
    for m in measures:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # empty columns
            spread = np.nanquantile(m.numbers[:count], [0, 0.5, 1], axis=0)
        marks = np.vstack([np.full(spread.shape, ""), m.marks[count:]])
        numbers = np.vstack([spread, m.numbers[count:]])
        blocks.append(
            Block.of(
                m.title, [""], labels, styled.headings, numbers, m.decimals, marks, len(labels) > 3
            )
        )
    return [*blocks, grade_counts(styled)] if styled.scale else blocks


def grade_counts(styled: Styled) -> Block:
    assert styled.scale
    say, grades = styled.say, styled.grades[: len(styled.rows.domains.keys)]
    names = [*styled.scale.names, ""]
    counts = np.array([(grades == name).sum(axis=0) for name in names])
    labels = [(name or say("No grade"),) for name in names]
    return Block.of(say("Domains by grade"), [""], labels, styled.headings, counts, 0)


def _footnotes(styled: Styled, letters: dict[Flag, str]) -> list[str]:
    rows, say = styled.rows, styled.say
    symbols = [f"{letter}: {say(flag)}" for flag, letter in letters.items()]
    if np.isnan(rows.estimate).any() or (styled.has_errors and np.isnan(rows.cv).any()):
        symbols.append(f"{NOT_AVAILABLE}: {say('not available')}")
    if styled.limit is not None:
        reason = say("suppressed: CV above {} or no grade", say.percent(styled.limit))
        symbols.append(f"{SUPPRESSED}: {reason}")
    notes = [f"{'; '.join(symbols)}."] if symbols else []
    if styled.scale:
        notes.append(styled.scale.legend(say))
    return [*notes, *map(say, rows.notes), *left_out(rows, say)]


def left_out(rows: Rows, say: Language) -> list[str]:
    reasons = [f"{say(reason)}: {say.number(n, 0)}" for reason, n in rows.excluded.items()]
    return [f"{say('Records left out')} ({'; '.join(reasons)})."] if reasons else []
