"""Whether estimates differ: between domains of one sample, and between independent surveys."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from brassvar.answers.codes import key_tuples
from brassvar.answers.domains import Domains
from brassvar.choices import Comparison
from brassvar.columns import Array
from brassvar.errors import BrassvarError, Note, choose, counted, listed, warn
from brassvar.inference import intervals
from brassvar.inference.fit import Fit
from brassvar.inference.formulas.flags import CAUSES, HOLLOW, Flag, FlaggedRows, rows_with
from brassvar.inference.formulas.formula import Evaluated
from brassvar.inference.formulas.model import Quantity, Steps
from brassvar.inference.rows import Rows
from brassvar.stacking import label_conflict

# Domains whose covariances with each other are held at once.
MOST_DOMAINS = 700


def compare(fit: Fit, rows: Rows, first: Any, second: Any, kind: str) -> Rows:
    a, b = rows.domains.position(first), rows.domains.position(second)
    if a == b:
        raise BrassvarError(f"{first!r} and {second!r} are the same domain. Name two.")
    return _within_sample(fit, rows, np.array([a]), np.array([b]), kind)


def compare_all(fit: Fit, rows: Rows, against: Any, kind: str) -> Rows:
    if against is None:
        _refuse_too_many(len(rows.domains.keys), "Compare each with one base instead: against=")
        first, second = np.triu_indices(len(rows.domains.keys), 1)
    else:
        base = rows.domains.position(against)
        first = np.setdiff1d(np.arange(len(rows.domains.keys)), [base])
        second = np.full(len(first), base)
    if len(first) == 0:
        raise BrassvarError("There is only one domain, and nothing to compare. Estimate with by=.")
    return _with_holm(_within_sample(fit, rows, first, second, kind))


def compare_with(ours: Rows, theirs: Rows, kind: str) -> Rows:
    first, second = matched_domains(ours, theirs)
    domains = ours.domains.take(first)
    return _with_holm(_contrast(ours, first, theirs, second, 0.0, domains, kind))


def wald_test(fit: Fit, rows: Rows, domains: Sequence[Any] | None) -> pd.DataFrame:
    places = _chosen(rows, domains)
    if len(places) < 2:
        raise BrassvarError("A test that domains are equal needs two or more different ones.")
    covariance, tests = _by_quantity(fit, places), []
    for q in range(len(rows.quantities)):
        usable = _testable(rows, places, q)
        count = int(usable.sum())
        contrasts = np.eye(count)[1:] - np.eye(count)[:1]
        spread = contrasts @ covariance[q][np.ix_(usable, usable)] @ contrasts.T
        df = min(rows.df[places[usable]].sum(), fit.estimated.design_df)
        tests.append(
            _adjusted_wald(contrasts @ rows.estimate[places[usable], q], spread, df, count)
        )
    return pd.concat([rows.labels, pd.DataFrame(tests)], axis=1)


def wald_test_with(
    fit: Fit, ours: Rows, other: Fit, theirs: Rows, domains: Sequence[Any] | None
) -> pd.DataFrame:
    first, second = matched_domains(ours, theirs)
    kept = np.isin(first, _chosen(ours, domains))
    first, second = first[kept], second[kept]
    covariance, tests = _by_quantity(fit, first) + _by_quantity(other, second), []
    for q in range(len(ours.quantities)):
        usable = _testable(ours, first, q) & _testable(theirs, second, q)
        a, b = first[usable], second[usable]
        df = min(
            ours.df[a].sum(), fit.estimated.design_df, theirs.df[b].sum(), other.estimated.design_df
        )
        gaps = ours.estimate[a, q] - theirs.estimate[b, q]
        tests.append(_adjusted_wald(gaps, covariance[q][np.ix_(usable, usable)], df, len(a)))
    return pd.concat([ours.labels, pd.DataFrame(tests)], axis=1)


def check_same_measure(ours: Rows, theirs: Rows) -> None:
    """q(5) and e(0) are labelled by the same ages, as a mean and a total are by one column."""
    users_own = all("quantity" in r.labels and "years" not in r.settings for r in (ours, theirs))
    if ours.title != theirs.title and not users_own:
        raise BrassvarError(
            f"The results hold different quantities: {ours.title!r} and {theirs.title!r}. Estimate "
            "the same ones in both."
        )
    for option in ("standard_population", "standard_rates"):
        if ours.settings.get(option) != theirs.settings.get(option):
            warn(f"The results have different {option}=, which is part of their difference.")


def matched_domains(ours: Rows, theirs: Rows) -> tuple[Array, Array]:
    """The positions, in each result, of the domains that both have."""
    shared = [name for name in ours.labels if name in theirs.labels]
    if not shared or not ours.labels[shared].equals(theirs.labels[shared]):
        raise BrassvarError(
            f"The results hold different quantities: {listed(ours.headings)} and "
            f"{listed(theirs.headings)}. Estimate the same ones in both."
        )
    keys = [
        key_tuples(r.domains.frame) if r.domains.keys.shape[1] else [()] for r in (ours, theirs)
    ]
    for a, b in zip(ours.domains.keys, theirs.domains.keys, strict=False):
        in_both = set(ours.domains.keys[a]) & set(theirs.domains.keys[b])
        labellings = (ours.domains.labels.get(a, {}), theirs.domains.labels.get(b, {}))
        used = [{c: text for c, text in own.items() if c in in_both} for own in labellings]
        if conflict := label_conflict(used):
            message = f"The results do not code {a!r} alike: {conflict[0]}."
            if conflict[1]:
                raise BrassvarError(f"{message} Recode it in one of them.")
            warn(f"{message} Domains are matched by code.")
    places = {key: place for place, key in enumerate(keys[1])}
    pairs = [(place, places[key]) for place, key in enumerate(keys[0]) if key in places]
    if not pairs:
        raise BrassvarError(
            f"The results have no domain in common: {listed(map(repr, keys[0]))} and "
            f"{listed(map(repr, keys[1]))}. Use the same by= and codes in both."
        )
    if alone := len(keys[0]) + len(keys[1]) - 2 * len(pairs):
        warn(f"{counted(alone, 'domain')} in only one of the two results, and not compared.")
    first, second = np.array(pairs).T
    return first, second


def holm(p_values: Array) -> Array:
    """Holm's adjustment of each column. Missing values are not counted as tests."""
    order = np.argsort(p_values, axis=0)
    remaining = np.sum(~np.isnan(p_values), axis=0) - np.arange(len(p_values))[:, None]
    stepped = np.maximum.accumulate(remaining * np.take_along_axis(p_values, order, 0), axis=0)
    adjusted = np.empty_like(p_values)
    np.put_along_axis(adjusted, order, np.minimum(stepped, 1), 0)
    return adjusted


def _with_holm(rows: Rows) -> Rows:
    note = Note(
        "p_holm adjusts for the number of domains compared, quantity by quantity.",
        "p_holm corrige pelo número de domínios comparados, medida a medida.",
    )
    extras = {**rows.extras, "p_holm": holm(rows.extras["p_value"])}
    return replace(rows, extras=extras, notes=(*rows.notes, note))


def _between(fit: Fit, first: Array, second: Array) -> Array:
    if fit.estimated.variance is None:
        count = len(fit.model.quantities)
        return np.full((len(first), count, len(second), count), np.nan)
    return fit.estimated.variance.between(fit.statistic, first, second)


def _by_quantity(fit: Fit, places: Array) -> Array:
    _refuse_too_many(len(places), "Name fewer domains")
    return np.einsum("aqbq->qab", _between(fit, places, places))


def _refuse_too_many(count: int, remedy: str) -> None:
    if count > MOST_DOMAINS:
        raise BrassvarError(
            f"{count:,} domains make {count * (count - 1) // 2:,} pairs; the limit is "
            f"{MOST_DOMAINS} domains. {remedy}."
        )


def _chosen(rows: Rows, domains: Sequence[Any] | None) -> Array:
    if domains is None:
        return np.arange(len(rows.domains.keys))
    return np.unique([rows.domains.position(domain) for domain in domains])


def _testable(rows: Rows, places: Array, q: int) -> Array:
    """A domain with no deaths has se 0, and a test would take it as known exactly."""
    return np.asarray((rows.se[places, q] > 0) & (rows.df[places] > 0))


def _adjusted_wald(gaps: Array, covariance: Array, df: float, n_domains: int) -> dict[str, float]:
    """W (df - k + 1) / (df k) is F on k and df - k + 1 degrees of freedom."""
    k = int(np.linalg.matrix_rank(covariance, rtol=1e-10, hermitian=True)) if len(gaps) else 0
    wald = statistic = p_value = np.nan
    if k and df >= k:
        wald = float(gaps @ np.linalg.pinv(covariance, 1e-10, hermitian=True) @ gaps)
        statistic = wald * (1 - (k - 1) / df) / k
        p_value = (
            special.chdtrc(k, wald) if np.isinf(df) else special.fdtrc(k, df - k + 1, statistic)
        )
    return {
        "domains": n_domains,
        "wald": wald,
        "f": statistic,
        "df1": k,
        "df2": df - k + 1,
        "p_value": p_value,
    }


def _within_sample(fit: Fit, rows: Rows, first: Array, second: Array, kind: str) -> Rows:
    (lefts, a), (rights, b) = (np.unique(side, return_inverse=True) for side in (first, second))
    cross = _between(fit, lefts, rights)[a, :, b, :]
    keys, labels = rows.domains.frame, rows.domains.labels
    sides = [keys.iloc[first], keys.iloc[second].add_prefix("versus_")]
    domains = Domains(
        pd.concat([side.reset_index(drop=True) for side in sides], axis=1),
        labels={**labels, **{f"versus_{name}": value for name, value in labels.items()}},
    )
    return _contrast(rows, first, rows, second, cross, domains, kind)


@cache
def _operation(kind: str) -> Any:
    steps = Steps(["a", "b"])
    a, b = steps["a"], steps["b"]
    result = steps.let(kind, a - b if kind == "difference" else a / b)
    return steps.model(Note(kind), [Quantity(result, {}, kind)]).formula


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
    hollow = (ours.se[first] == 0) | (theirs.se[second] == 0)
    hollow &= rows_with(flagged, HOLLOW, shape)
    centre, spread = estimate, np.where(hollow | (se == 0), np.nan, se)
    if kind == "ratio":
        positive = np.where(estimate > 0, estimate, np.nan)
        centre, spread = np.log(positive), spread / positive
    limits = intervals.wald(centre, spread, intervals.t_quantile(df, level)[:, None])
    with np.errstate(over="ignore"):
        lower, upper = np.exp(limits) if kind == "ratio" else limits
    p_value = 2 * special.stdtr(np.where(df > 0, df, np.nan)[:, None], -np.abs(centre / spread))

    quantities = ours.quantities
    if kind == "ratio":
        quantities = tuple(replace(q, per_thousand=False, decimals=2) for q in quantities)
    name = Note("difference", "diferença") if kind == "difference" else Note("ratio", "razão")
    notes = [
        n for n in (*ours.notes, *theirs.notes) if not n.startswith(("Intervals", "Quantities"))
    ]
    return Rows(
        title=Note(f"{ours.title}: {name}", f"{ours.title.portuguese}: {name.portuguese}"),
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
        flagged=tuple(item for item in flagged if item.rows.any()),
        extras={"p_value": p_value},
        notes=(*dict.fromkeys(notes), intervals.interval_note("wald", level)),
        excluded=ours.excluded,
        settings={**ours.settings, "interval": "wald", "comparison": kind},
    )
