"""Child mortality from the numbers of children that women have borne and lost."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from brassvar.answers.missing import Missing
from brassvar.answers.request import Scope, Where
from brassvar.choices import (
    Blank,
    ChildIndicator,
    ChildMethodName,
    Conversion,
    Engine,
    Family,
    Interval,
    Invalid,
    Sex,
    UnknownParity,
)
from brassvar.columns import Columns, as_list, has_column
from brassvar.demography import parities
from brassvar.demography.child.diagnostics import diagnose
from brassvar.demography.child.method import CONVERTED, REGRESSIONS, ChildMethod
from brassvar.demography.child.model import (
    ChildParts,
    child_model,
)
from brassvar.demography.child.totals import Answers, Counts, reads, request_for
from brassvar.demography.dates import Date, decimal_year
from brassvar.errors import BrassvarError, warn_no_effect
from brassvar.inference.estimates import Estimates
from brassvar.inference.estimation import columns_of, estimator, fit_model, totals_from
from brassvar.inference.fit import Fit
from brassvar.variance.engine import Source


@estimator(reads)
def child_mortality(
    design: Source,
    age: str = "age",
    born: Counts = None,
    dead: Counts = None,
    *,
    surviving: Counts = None,
    by: Columns | None = None,
    where: Where = None,
    total: bool = False,
    method: ChildMethodName = "trussell",
    family: Family | None = None,
    indicator: ChildIndicator = "qx",
    missing: Missing = None,
    invalid: Invalid = "fail",
    blank: Blank = "unknown",
    interval: Interval | None = None,
    level: float = 0.95,
    engine: Engine = "fast",
    sex: Sex | Sequence[Sex] = "both",
    conversion: Conversion = "interpolate",
    survey_date: Date | None = None,
    births: Columns | None = None,
    mean_age: float | None = None,
    median_age: float | None = None,
    parity_ratio: float | None = None,
    multipliers: Sequence[float] | str | None = None,
    group_width: int = 5,
    max_age: int | None = None,
    duration: str | None = None,
    unknown_parity: UnknownParity = "exclude",
    combine: Sequence[int] | None = None,
) -> Estimates:
    """Brass-type estimates for each group of mothers, with design-based standard errors.

    Args:
        design: A Design or a Tabulation. If it has a `female` column, only those rows are used.
        age: The woman's age, in years or as labels such as "15-19".
        born: Children ever born; "born" by default. A list of columns is summed.
        dead: Those who have died; "dead" by default.
        surviving: Those still alive, in place of `dead`.
        method: trussell, direct, brass, palloni-heligman or time-since-first-birth.
        family: The model life table family: west by default, general for Palloni-Heligman.
        indicator: qx, q1, q5, 4q1, e0, years_ago, multiplier or parity.
        sex: The children's: both, male, female, or a list for one result with their covariance.
            Columns default to born_male and so on, or are given as a mapping from sex.
        conversion: How q(x) becomes another index: "interpolate" (Manual X) or "logit" (IUSSP).
        survey_date: Adds the `date` that each estimate refers to.
        births: Births in the last year, from which the mean age at childbearing is estimated.
        mean_age: The mean age at childbearing, if known.
        median_age: The median age of the fertility schedule, for Brass's multipliers.
        parity_ratio: P1/P2 from another source, for Brass's multipliers.
        multipliers: A value for each group, or "fixed" to treat the selected ones as constants.
        group_width: 5 or 10 years, for the brass and direct methods.
        max_age: The oldest mothers, up to 64, for the brass and direct methods.
        duration: Years since the first birth, for that method; "duration" by default.
        unknown_parity: Women whose number of children is unknown are left out, taken as
            "childless", or shared between the two by "el-badry"'s correction.
        combine: Groups of mothers by first year, usually [20, 25, 30], that together give one
            dated q5 (the default), q1, 4q1 or e0.
    """
    columns = columns_of(design)
    scope = Scope(by, where, total, missing, invalid, blank, engine)
    chosen = ChildMethod(
        method=method,
        family=family or "",
        indicator=indicator,
        conversion=conversion,
        sexes=tuple(as_list(sex)),
        survey_date=None if survey_date is None else decimal_year(survey_date, "survey_date"),
        uses_births=births is not None,
        mean_age=mean_age,
        median_age=median_age,
        parity_ratio=parity_ratio,
        multipliers=_multipliers(multipliers),
        group_width=group_width,
        max_age=max_age,
        unknown_parity=unknown_parity,
        combine=None if combine is None else tuple(np.atleast_1d(combine).tolist()),
    ).checked()
    answers = Answers(age, born, dead, surviving, births, duration)
    chosen, answers = _with_mean_age(chosen, answers, columns)
    _warn_of_unread(chosen, answers, family_given=family is not None)
    settings = {"estimator": "child_mortality", **chosen.settings()}
    settings["sex"] = sex if isinstance(sex, str) else list(chosen.sexes)
    rule = parities.treatment(design, chosen.unknown_parity) if chosen.needs_women else "exclude"
    return Estimates(
        _fitted(
            design, replace(chosen, unknown_parity=rule), answers, scope, interval, level, settings
        )
    )


def _fitted(
    design: Source,
    method: ChildMethod,
    answers: Answers,
    scope: Scope,
    interval: str | None,
    level: float,
    settings: dict[str, Any],
) -> Fit:
    """Ask for the totals, write the formula, and apply the one to the other."""
    request, notes = request_for(design, method, answers, scope)
    formula = child_model(method)
    model = replace(formula.model, notes=(*formula.model.notes, *notes))
    settings = {**settings, "columns": request.columns_by_role()}
    fit = fit_model(totals_from(design, request), model, scope, interval, level, settings)
    if method.needs_women:
        parities.warn_of_unknown(fit.estimated, request, method.unknown_parity)
    multipliers = fit.evaluate(list(formula.fixed_multipliers.values())).values
    return replace(
        fit,
        description=replace(fit.description, basis=method.basis),
        constants={fixed: multipliers[k] for fixed, k in formula.fixed_multipliers.items()},
        diagnose=partial(diagnose, design, request, method),
        parts=ChildParts(method),
    )


def _with_mean_age(
    method: ChildMethod, answers: Answers, columns: list[str]
) -> tuple[ChildMethod, Answers]:
    """Palloni and Heligman's mean age at childbearing comes from `births`, unless it is given."""
    if method.method != "palloni-heligman" or method.mean_age is not None or method.uses_births:
        return method, answers
    if not has_column(columns, "births"):
        raise BrassvarError(
            "Palloni-Heligman needs the mean age at childbearing. Give mean_age= (--mean-age), "
            "or births= (--births), the column of births in the last year."
        )
    return replace(method, uses_births=True), replace(answers, births="births")


def _warn_of_unread(method: ChildMethod, answers: Answers, family_given: bool) -> None:
    if method.by_duration:
        warn_no_effect({"age": answers.age != "age"}, "with groups by time since first birth")
    elif answers.duration is not None:
        raise BrassvarError("duration= is valid only with method='time-since-first-birth'.")
    if method.multipliers not in (None, "fixed"):
        selectors = {
            "mean_age": method.mean_age,
            "median_age": method.median_age,
            "births": answers.births,
            "parity_ratio": method.parity_ratio,
        }
        warn_no_effect({n: v is not None for n, v in selectors.items()}, "beside multipliers=")
    if not method.needs_women:
        unread = {"unknown_parity": method.unknown_parity != "exclude"}
        warn_no_effect(unread, "on a method that uses no parities")
    if method.indicator not in CONVERTED:
        unread = {"family": family_given and method.method not in REGRESSIONS}
        unread["conversion"] = method.conversion != "interpolate"
        context = f"on indicator={method.indicator!r}, only on a life table or trend made from it"
        warn_no_effect(unread, context)


def _multipliers(values: Any) -> tuple[float, ...] | str | None:
    if values is None or isinstance(values, str):
        return values
    try:
        return tuple(np.atleast_1d(np.asarray(values, float)).tolist())
    except (TypeError, ValueError) as error:
        raise BrassvarError("multipliers= is 'fixed', or a number for each age group.") from error
