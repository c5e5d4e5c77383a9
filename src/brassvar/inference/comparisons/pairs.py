"""Whether estimates differ: two domains of one sample, or one domain in two surveys."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from brassvar.answers.domains import Domains
from brassvar.choices import Comparison, Test
from brassvar.columns import Array
from brassvar.errors import BrassvarError, choose
from brassvar.inference import intervals
from brassvar.inference.comparisons.matching import between, matched_domains, refuse_too_many
from brassvar.inference.comparisons.proportions import TwoProportions
from brassvar.inference.description import Operation
from brassvar.inference.effective import effective_size, in_range
from brassvar.inference.fit import Fit
from brassvar.inference.formulas.flags import (
    CAUSES,
    EXPLAIN_ZERO_ERROR,
    Flag,
    FlaggedRows,
    rows_with,
)
from brassvar.inference.formulas.formula import Evaluated
from brassvar.inference.formulas.model import Quantity, Steps
from brassvar.inference.rows import Rows
from brassvar.notes import Note, Topic, apart_from, verbatim


def compare(fit: Fit | None, rows: Rows, first: Any, second: Any, kind: str, test: str) -> Rows:
    a, b = rows.domains.position(first), rows.domains.position(second)
    if a == b:
        raise BrassvarError(f"{first!r} and {second!r} are the same domain. Name two.")
    return _within_sample(fit, rows, np.array([a]), np.array([b]), kind, test)


def compare_all(fit: Fit | None, rows: Rows, against: Any, kind: str, test: str) -> Rows:
    if against is None:
        refuse_too_many(len(rows.domains.keys), "Compare each with one base instead: against=")
        first, second = np.triu_indices(len(rows.domains.keys), 1)
    else:
        base = rows.domains.position(against)
        first = np.setdiff1d(np.arange(len(rows.domains.keys)), [base])
        second = np.full(len(first), base)
    if len(first) == 0:
        raise BrassvarError("There is only one domain, and nothing to compare. Estimate with by=.")
    return _with_holm(_within_sample(fit, rows, first, second, kind, test))


def compare_with(ours: Rows, theirs: Rows, kind: str, test: str) -> Rows:
    first, second = matched_domains(ours, theirs)
    domains = ours.domains.take(first)
    result = _contrast(ours, first, theirs, second, 0.0, domains, kind)

    def sides(q: int) -> _Sides:
        p, n = (
            np.stack([own(ours, q)[first], own(theirs, q)[second]])
            for own in (in_range, size_for_tests)
        )
        return _Sides(p, n, np.zeros(len(first)), np.zeros(p.shape))

    return _with_holm(_by_score(result, ours, sides, test))


def contrast_p_values(contrasts: Rows, falsely_exact: Array) -> Rows:
    se = np.where(falsely_exact, np.nan, contrasts.se)
    p_value = intervals.p_value(contrasts.estimate, se, contrasts.df)
    return replace(contrasts, extras={**contrasts.extras, "p_value": p_value})


def size_for_tests(rows: Rows, q: int) -> Array:
    """As in the beta interval, a sample is worth no more than its trials."""
    return effective_size(rows, q, least_deff=1)


class _Sides(NamedTuple):
    """A domain is tested against the rest of a total, not against a total that includes it."""

    p: Array  # 2 x pairs
    n: Array
    correlation: Array
    overlap: Array  # the other part's share in each side


def _sides_in_sample(rows: Rows, first: Array, second: Array, cross: Array, q: int) -> _Sides:
    places, sizes = np.stack([first, second]), size_for_tests(rows, q)
    p, n = in_range(rows, q)[places], sizes[places]
    is_total = places >= len(rows.domains.keys)
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation = np.nan_to_num(
            cross[:, q, q] / rows.se[places, q].prod(axis=0), posinf=0, neginf=0
        )
        shares = rows.weight[:, q] / rows.weight[-1, q]
        overlap = np.where(is_total, shares[places[::-1]], 0)
        if is_total.any():
            known = np.isfinite(sizes * shares)[:-1]
            terms = np.append(np.where(known, (shares**2 / sizes)[:-1], 0), 0)
            rest = (shares[:-1][known].sum() - overlap) ** 2 / (terms.sum() - terms[places[::-1]])
            n = np.where(is_total, rest, n)
            p = ((p - overlap * p[::-1]) / (1 - overlap)).clip(0, 1)
    correlation = np.where(is_total.any(axis=0), 0, correlation.clip(-0.9, 0.9))
    return _Sides(p, n, correlation, overlap)


def _by_score(result: Rows, source: Rows, sides: Callable[[int], _Sides], test: str) -> Rows:
    """Wald's test takes a domain with few deaths to be precisely known. This one does not."""
    columns = [q for q, quantity in enumerate(source.quantities) if quantity.probability]
    if choose("test", test, Test) == "wald" or not columns:
        return result
    ratio, level = Operation.RATIO in result.description.operations, result.settings["level"]
    df = np.where(result.df > 0, result.df, np.nan)[:, None]
    p_value, lower, upper = (
        v.copy() for v in (result.extras["p_value"], result.lower, result.upper)
    )
    p, n, correlation, overlap = (
        np.stack(part, -1) for part in zip(*map(sides, columns), strict=True)
    )
    pairs, t = TwoProportions(p, n, correlation), intervals.t_quantile(df, level)
    p_value[:, columns] = pairs.p_value(df)
    for side, limits in ((-1, lower), (1, upper)):
        parts = pairs.at_limit(t, side, ratio)
        a, b = parts + overlap * (parts[::-1] - parts)
        with np.errstate(divide="ignore", invalid="ignore"):
            limits[:, columns] = a / b if ratio else a - b
    note = Note(
        "Intervals and p-values of probabilities: {:g}% score, on effective sample sizes.",
        100 * level,
        topic=Topic.INTERVAL,
    )
    all_scored = len(columns) == len(source.quantities)
    return replace(
        result,
        lower=lower,
        upper=upper,
        extras={"p_value": p_value},
        notes=(*result.notes[: -1 if all_scored else None], note),
        settings={**result.settings, "interval": "score", "test": "score"},
    )


def holm(p_values: Array) -> Array:
    """Holm's adjustment of each column. Missing values are not counted as tests."""
    order = np.argsort(p_values, axis=0)
    remaining = np.sum(~np.isnan(p_values), axis=0) - np.arange(len(p_values))[:, None]
    stepped = np.maximum.accumulate(remaining * np.take_along_axis(p_values, order, 0), axis=0)
    adjusted = np.empty_like(p_values)
    np.put_along_axis(adjusted, order, np.minimum(stepped, 1), 0)
    return adjusted


def _with_holm(rows: Rows) -> Rows:
    note = Note("p_holm adjusts for the number of domains compared, quantity by quantity.")
    extras = {**rows.extras, "p_holm": holm(rows.extras["p_value"])}
    return replace(rows, extras=extras, notes=(*rows.notes, note))


def _within_sample(
    fit: Fit | None, rows: Rows, first: Array, second: Array, kind: str, test: str
) -> Rows:
    (lefts, a), (rights, b) = (np.unique(side, return_inverse=True) for side in (first, second))
    cross = between(fit, rows, lefts, rights)[a, :, b, :]
    keys, labels = rows.domains.frame, rows.domains.labels
    sides = [keys.iloc[first], keys.iloc[second].add_prefix("versus_")]
    domains = Domains(
        pd.concat([side.reset_index(drop=True) for side in sides], axis=1),
        labels={**labels, **{f"versus_{name}": value for name, value in labels.items()}},
    )
    result = _contrast(rows, first, rows, second, cross, domains, kind)
    return _by_score(result, rows, partial(_sides_in_sample, rows, first, second, cross), test)


@cache
def _operation(kind: str) -> Any:
    steps = Steps(["a", "b"])
    a, b = steps["a"], steps["b"]
    result = steps.let(kind, a - b if kind == "difference" else a / b)
    return steps.model(verbatim(kind), [Quantity(result, {}, kind)]).formula


def _contrast(
    ours: Rows, first: Array, theirs: Rows, second: Array, cross: Any, domains: Domains, kind: str
) -> Rows:
    kind = choose("kind", kind, Comparison)
    shape = (len(first), len(ours.quantities))
    pairs = np.column_stack([ours.estimate[first].ravel(), theirs.estimate[second].ravel()])
    result = Evaluated(_operation(kind), _operation(kind).outputs, pairs)
    estimate = result.estimate.reshape(shape)
    a, b = (np.where(np.isnan(estimate), np.nan, s.reshape(shape)) for s in result.jacobian[:, 0].T)
    mixed = a[:, :, None] * cross * b[:, None, :]
    covariance = (
        a[:, :, None] * ours.covariance[first] * a[:, None, :]
        + b[:, :, None] * theirs.covariance[second] * b[:, None, :]
        + mixed
        + mixed.transpose(0, 2, 1)
    )
    se = np.sqrt(np.maximum(covariance.diagonal(0, 1, 2), 0))
    df, level = np.minimum(ours.df[first], theirs.df[second]), ours.settings["level"]

    flagged = [
        FlaggedRows(item.flag, item.detail, item.rows[places])
        for side, places in ((ours, first), (theirs, second))
        for item in side.flagged
    ]
    flagged.append(
        FlaggedRows(Flag.UNDEFINED, "", np.isnan(estimate) & ~rows_with(flagged, CAUSES, shape))
    )
    # With no deaths on one side its se is 0, and a test would take that side as known exactly.
    falsely_exact = (ours.se[first] == 0) | (theirs.se[second] == 0)
    falsely_exact &= rows_with(flagged, EXPLAIN_ZERO_ERROR, shape)
    centre, spread = estimate, np.where(falsely_exact | (se == 0), np.nan, se)
    if kind == "ratio":
        positive = np.where(estimate > 0, estimate, np.nan)
        centre, spread = np.log(positive), spread / positive
    limits = intervals.wald(centre, spread, intervals.t_quantile(df, level)[:, None])
    with np.errstate(over="ignore"):
        lower, upper = np.exp(limits) if kind == "ratio" else limits
    p_value = intervals.p_value(centre, spread, df)

    quantities = ours.quantities
    if kind == "ratio":
        quantities = tuple(replace(q, per_thousand=False, decimals=2) for q in quantities)
    quantities = tuple(replace(q, probability=False, positive=False) for q in quantities)
    name = Note("difference") if kind == "difference" else Note("ratio")
    notes = apart_from([*ours.notes, *theirs.notes], Topic.INTERVAL)
    return Rows(
        title=Note("{}: {}", ours.title, name),
        description=ours.description.after(Operation(kind)),
        domains=domains,
        quantities=quantities,
        estimate=estimate,
        covariance=covariance,
        se=se,
        lower=lower,
        upper=upper,
        df=df,
        deff=np.full(shape, np.nan),
        n=ours.n[first] + theirs.n[second],
        trials=np.full(shape, np.nan),
        weight=np.full(shape, np.nan),
        flagged=tuple(item for item in flagged if item.rows.any()),
        extras={"p_value": p_value},
        notes=(*dict.fromkeys(notes), intervals.interval_note("wald", level)),
        excluded=ours.excluded,
        settings={**ours.settings, "interval": "wald", "comparison": kind},
    )
