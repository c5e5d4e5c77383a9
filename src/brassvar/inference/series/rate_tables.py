"""Sources from a table of published or registered rates."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from brassvar.answers.numbers import as_numbers
from brassvar.columns import SOURCES, TEXT, Array, column, has_column, refuse
from brassvar.errors import BrassvarError, choose, listed
from brassvar.frames import is_simulated
from brassvar.inference.saved.from_table import domains_of
from brassvar.inference.series.source import Source, sizes_without_deaths
from brassvar.notes import SIMULATED

_INDICES = {"q5": "q5", "q(5)": "q5", "u5mr": "q5", "q1": "q1", "q(1)": "q1", "imr": "q1"}
_HIGHEST_RATE = 0.7  # no population has lost more of its children


def from_table(
    name: str, table: pd.DataFrame, by: list[str], kind: str | None, kinds: list[str], level: float
) -> Source:
    """`name` and `kind` stand in for columns that the table lacks. `kinds` are the valid ones."""
    names = (
        _texts(table, "source")
        if has_column(table, "source")
        else np.full(len(table), name, object)
    )

    def numbers(role: str, needed: bool = False) -> Array:
        if not needed and not has_column(table, role):
            return np.full(len(table), np.nan)
        found = as_numbers(column(table, role, role))
        wrong(role, found.text, "holds text", "Leave a missing value blank.")
        wrong(
            role,
            (found.values < 0) | np.isinf(found.values),
            "is negative or infinite",
            "Correct it.",
        )
        return np.where(found.blank, np.nan, found.values)

    def wrong(role: str, rows: Array, fault: str, remedy: str) -> None:
        if rows.any():
            whose = f"That is in the source {listed(map(repr, pd.unique(names[rows])))}. {remedy}"
            refuse(column(table, role, role), rows, role, fault, whose)

    estimate, se, births = numbers("estimate", needed=True), numbers("se"), numbers("births")
    usable, date = np.isfinite(estimate), numbers("date", needed=True)
    per_thousand = "Give fractions: divide rates per 1,000, and their errors, by 1,000."
    wrong("estimate", estimate > _HIGHEST_RATE, "is too high for a probability", per_thousand)
    wrong("se", se > 0.5, "is too high for a probability's error", per_thousand)
    wrong(
        "date",
        usable & ~((date > 1800) & (date < 2200)),
        "has no year",
        "Date each estimate, as in 2010.5.",
    )
    domains, domain = domains_of(table, [str(column(table, key, "by").name) for key in by])
    own_kinds = _kinds(table, names, kind, kinds)
    mixed = pd.Series(own_kinds).groupby([domain, names]).transform("nunique").to_numpy() > 1
    wrong("kind", mixed, "changes within a source", "Give each kind its own source name.")
    survey_date = np.where(own_kinds == "registration", date, numbers("survey_date"))
    survey_date = np.where(
        np.isnan(survey_date) & (own_kinds == "household-deaths"), date, survey_date
    )
    if (undated := usable & np.isnan(survey_date)).any():
        raise BrassvarError(
            f"The source {listed(map(repr, pd.unique(names[undated])))} has no survey_date. Add "
            "that column, with the date when the survey or census was taken."
        )
    wrong(
        "date",
        usable & (date > survey_date + 1),
        "is after the survey_date",
        "Correct one of them.",
    )

    with np.errstate(divide="ignore", invalid="ignore"):
        size = np.where((se > 0) & (estimate > 0), estimate * (1 - estimate) / se**2, births)
        reach = np.exp(special.ndtri((1 + level) / 2) / np.sqrt(size * estimate / (1 - estimate)))
        limits = {"lower": estimate / reach, "upper": estimate * reach}
    columns = {
        "source": names,
        "kind": own_kinds,
        "domain": domain,
        "date": date,
        "survey_date": survey_date,
        "estimate": estimate,
        "se": se,
    }
    points = pd.DataFrame(
        {
            **columns,
            **limits,
            "n": births,
            "size": size,
            "mother_age": _mother_ages(table),
            "usable": usable & (births != 0),
        }
    )
    points["size"] = sizes_without_deaths(points)
    unweighable = ((points["estimate"] == 0) & points["size"].isna()).to_numpy()
    wrong(
        "estimate",
        unweighable,
        "is zero, with nothing to tell its precision,",
        "Add a column `births`, with the births behind each rate.",
    )
    repeated = points.duplicated(["source", "domain", "date", "estimate"]).to_numpy() & usable
    wrong(
        "date",
        repeated,
        "repeats an estimate",
        "Remove the copies, or name the column of areas in by= (--by).",
    )
    if len(by) == 0 and (points[usable].groupby(["source", "date"]).size().median() > 1):
        wrong(
            "date",
            points.duplicated(["source", "date"]).to_numpy(),
            "repeats a date",
            "Name the column of areas in by= (--by).",
        )
    return Source(
        name,
        domains,
        points,
        _indicator(table, name),
        files=tuple(table.attrs.get(SOURCES, ())),
        notes=(SIMULATED,) * is_simulated(table),
    )


def _texts(table: pd.DataFrame, role: str) -> Array:
    series = column(table, role, role)
    refuse(series, series.isna().to_numpy(), role, "is blank", "Fill it in on every row.")
    return np.asarray(series.astype(TEXT).str.strip().to_numpy(object))


def _kinds(table: pd.DataFrame, names: Array, kind: str | None, valid: list[str]) -> Array:
    if kind is not None:
        return np.full(len(table), kind, object)
    if not has_column(table, "kind"):
        raise BrassvarError(
            f"The source {listed(map(repr, pd.unique(names)))} has no kind. Add a column `kind`, "
            f"or give kinds= (--kinds). The kinds are: {', '.join(valid)}."
        )
    given = pd.DataFrame({"source": names, "kind": _texts(table, "kind")})
    chosen = {
        text: choose("kind", text, valid, f" in the source {source!r}")
        for source, text in given.drop_duplicates("kind").itertuples(index=False)
    }
    return np.asarray(given["kind"].map(chosen).to_numpy(object))


def _mother_ages(table: pd.DataFrame) -> Any:
    if not has_column(table, "mother_age"):
        return np.nan
    ages = column(table, "mother_age", "mother_age").astype(TEXT).str.extract(r"^\s*(\d+)")[0]
    return ages.astype(float).to_numpy()


def _indicator(table: pd.DataFrame, name: str) -> str | None:
    if not has_column(table, "indicator"):
        return None
    held = {_INDICES.get(text.lower(), text) for text in pd.unique(_texts(table, "indicator"))}
    if len(held) > 1 or not held <= set(_INDICES):
        raise BrassvarError(
            f"The source {name!r} holds {listed(sorted(held))}. A series is of q5 alone, or of q1."
        )
    return held.pop()
