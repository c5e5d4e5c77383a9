"""When each domain's survey took place, and what time its estimates refer to."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from brassvar.columns import Array
from brassvar.design.survey import Survey
from brassvar.errors import BrassvarError, listed, warn
from brassvar.notes import Note, Topic
from brassvar.variance.estimated_totals import EstimatedTotals

# One date for all the records, or a date for each of a design's surveys.
SurveyDate: TypeAlias = float | Mapping[str, float] | None
_APPROXIMATE = Note("The survey's date is approximate, since the file gives only its year.")
_AVERAGED = Note("Where a domain holds several surveys, its date is their weighted mean.")


def survey_dates(estimated: EstimatedTotals, given: SurveyDate) -> Array | None:
    """For each domain, the mean date of its records' surveys; None if any is unknown."""
    if isinstance(given, float):
        return np.full(len(estimated.totals), given)
    dates = np.array([_date_of(survey, given or {}) for survey in estimated.surveys], float)
    if len(dates) == 0 or np.isnan(dates).all():
        return None
    if estimated.survey_shares is None:
        return np.full(len(estimated.totals), dates[0])
    shares = estimated.survey_shares
    return np.asarray(np.where(shares == 0, 0, shares * dates).sum(axis=1))


def check_survey_date(estimated: EstimatedTotals, given: SurveyDate) -> None:
    surveys = estimated.surveys
    names = list(dict.fromkeys(survey.pooled_as or survey.name for survey in surveys))
    if isinstance(given, Mapping):
        if odd := set(given) - {*names, *(survey.name for survey in surveys)}:
            raise BrassvarError(
                f"survey_date= names {listed(sorted(odd))}, which is no survey of this design. "
                f"Its surveys are: {listed(names) or 'none'}."
            )
    elif given is not None and len(surveys) > 1:
        years = pd.to_numeric(pd.Series([s.date or s.pooled_as for s in surveys]), "coerce")
        if years[years > 1800].max() - years[years > 1800].min() >= 0.9:
            warn(
                f"One survey_date= dates the surveys {listed(names)} alike, although they are "
                "years apart. Leave it out if a preset loaded them, or else give each its own: "
                f"survey_date={{{names[0]!r}: 2008.7, ...}}."
            )


def notes_on_dates(estimated: EstimatedTotals, given: SurveyDate) -> list[Note]:
    notes, shares = [], estimated.survey_shares
    if given is None and any(survey.date_is_approximate for survey in estimated.surveys):
        notes.append(_APPROXIMATE)
    if not isinstance(given, float) and shares is not None and ((shares > 0).sum(axis=1) > 1).any():
        notes.append(_AVERAGED)
    return notes


def time_note(extras: Mapping[str, Array], quantities: Array | slice = slice(None)) -> Note | None:
    """The time of these quantities. A small domain's is noisy, so the median domain's is given."""
    if "date" in extras and (span := _span(extras, "date", quantities)):
        if span[0] == span[1]:
            return Note("The estimates refer to about {:.1f}.", span[0], topic=Topic.TIME)
        return Note("The estimates refer to dates from {:.1f} to {:.1f}.", *span, topic=Topic.TIME)
    if "years_ago" in extras and (span := _span(extras, "years_ago", quantities)):
        years = Note("{:.1f}", span[0]) if span[0] == span[1] else Note("{:.1f} to {:.1f}", *span)
        return Note(
            "The estimates refer to about {} years before the survey.", years, topic=Topic.TIME
        )
    return None


def _span(
    extras: Mapping[str, Array], name: str, quantities: Array | slice
) -> tuple[float, float] | None:
    times = pd.DataFrame(extras[name][:, quantities])
    survey = np.zeros(len(times))
    if name == "date" and "years_ago" in extras:
        survey = (times + extras["years_ago"][:, quantities]).max(axis=1).round().to_numpy()
    usual = times.groupby(survey).median().to_numpy().round(1)
    known = usual[np.isfinite(usual)]
    return (float(known.min()), float(known.max())) if len(known) else None


def _date_of(survey: Survey, given: Mapping[str, float]) -> float | None:
    return given.get(survey.pooled_as or "", given.get(survey.name, survey.date))
