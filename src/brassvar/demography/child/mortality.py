"""Child mortality from the numbers of children that women have borne and lost."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from brassvar.answers.missing import Missing
from brassvar.answers.request import Measure, Request, Scope, Where, summed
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
    bands_of,
    child_model,
    measure_names,
    one_figure,
    sex_tag,
)
from brassvar.demography.dates import Date, decimal_year
from brassvar.demography.people import FEMALE, both_sexes, women
from brassvar.errors import BrassvarError, warn_no_effect
from brassvar.inference.estimates import Estimates
from brassvar.inference.estimation import columns_of, estimator, fit_model, totals_from
from brassvar.variance.engine import Source

Counts: TypeAlias = Columns | Mapping[str, Columns] | None


@estimator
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
    if chosen.method == "palloni-heligman" and mean_age is None and births is None:
        if not has_column(columns, "births"):
            raise BrassvarError(
                "Palloni-Heligman needs the mean age at childbearing. Give mean_age= (--mean-age), "
                "or births= (--births), the column of births in the last year."
            )
        births, chosen = "births", replace(chosen, uses_births=True)
    if duration is not None and not chosen.by_duration:
        raise BrassvarError("duration= is valid only with method='time-since-first-birth'.")

    if chosen.by_duration:
        warn_no_effect({"age": age != "age"}, "with groups by time since first birth")
    if chosen.multipliers is not None and chosen.multipliers != "fixed":
        selectors = {"mean_age": mean_age, "median_age": median_age, "births": births}
        selectors["parity_ratio"] = parity_ratio
        given = {name: value is not None for name, value in selectors.items()}
        warn_no_effect(given, "beside multipliers=")

    scope = Scope(by, where, total, missing, invalid, blank, engine)
    counted, notes = women(columns, scope) if chosen.needs_women else (Measure("women"), [])
    measures = {"M": counted, **_counts(chosen, columns, born, dead, surviving)}
    if births is not None:
        measures["B"] = summed("births", births, "births")
    bands = bands_of(chosen, (duration or "duration") if chosen.by_duration else age)
    request = Request(
        {name: measures[name] for name in measure_names(chosen)}, bands, FEMALE, of_women=True
    )
    stated, rule = chosen.unknown_parity, "exclude"
    if chosen.needs_women:
        rule = parities.treatment(design, stated)
        request = parities.with_parities(
            design, request, rule, _all_born(chosen, measures, columns)
        )
        notes += [parities.NOTES[rule]] if rule in parities.NOTES else []
    else:
        warn_no_effect({"unknown_parity": stated != "exclude"}, "on a method that uses no parities")
    chosen = replace(chosen, unknown_parity=rule)
    built = child_model(chosen)
    if chosen.indicator not in CONVERTED:
        unread = {"family": family is not None and chosen.method not in REGRESSIONS}
        unread["conversion"] = chosen.conversion != "interpolate"
        context = f"on indicator={chosen.indicator!r}, only on a life table or trend made from it"
        warn_no_effect(unread, context)
    settings = {
        "estimator": "child_mortality",
        **{
            name: value
            for name, value in vars(chosen).items()
            if name not in ("sexes", "uses_births", "has_family")
        },
        "sex": sex if isinstance(sex, str) else list(chosen.sexes),
        "unknown_parity": stated,
        "columns": request.columns_by_role(),
    }
    model = replace(built.model, notes=(*built.model.notes, *notes))
    fit = fit_model(totals_from(design, request), model, scope, interval, level, settings)
    if chosen.needs_women:
        parities.warn_of_unknown(fit.estimated, request, rule)
    selected = fit.evaluate(list(built.held.values())).values
    constants = {constant: selected[step] for constant, step in built.held.items()}
    diagnostics = partial(diagnose, design, request, chosen)
    fit = replace(fit, constants=constants, diagnose=diagnostics, method=chosen)
    if chosen.indicator == "qx" and chosen.method in REGRESSIONS:
        fit = replace(fit, as_one_index=lambda: child_model(replace(chosen, indicator="q5")).model)
    if chosen.combine is None and chosen.indicator in ("qx", *CONVERTED):
        index = "q5" if chosen.indicator == "qx" else chosen.indicator
        fit = replace(fit, as_one_figure=partial(one_figure, chosen, index))
    return Estimates(fit)


def _all_born(method: ChildMethod, measures: dict[str, Measure], columns: list[str]) -> list[str]:
    """The columns that together hold all a woman's children."""
    if "both" in method.sexes:
        return list(measures["P"].plus)
    if len(method.sexes) == 2:
        return [*measures["Pm"].plus, *measures["Pf"].plus]
    if has_column(columns, "born"):
        return ["born"]
    if method.unknown_parity == "el-badry":
        raise BrassvarError("el-Badry's correction needs both sexes, to tell who is childless.")
    return list(measures["P"].plus)


def _multipliers(values: Any) -> tuple[float, ...] | str | None:
    if values is None or isinstance(values, str):
        return values
    try:
        return tuple(np.atleast_1d(np.asarray(values, float)).tolist())
    except (TypeError, ValueError) as error:
        raise BrassvarError("multipliers= is 'fixed', or a number for each age group.") from error


def _counts(
    method: ChildMethod, columns: list[str], born: Counts, dead: Counts, surviving: Counts
) -> dict[str, Measure]:
    if dead is not None and surviving is not None:
        raise BrassvarError("Give dead= or surviving=, not both: each follows from the other.")
    measures = {}
    for sex in method.sexes:
        tag, suffix = sex_tag(method, sex), "" if sex == "both" else f"_{sex}"
        ever, lost, alive = (_of_sex(method, given, sex) for given in (born, dead, surviving))
        if ever is not None and suffix and lost is None and alive is None:
            raise BrassvarError(f"With born= for sex={sex!r}, give that sex's dead= or surviving=.")
        if lost is None and alive is None and not _present(columns, f"dead{suffix}"):
            alive = f"surviving{suffix}" if _present(columns, f"surviving{suffix}") else None
        ever = f"born{suffix}" if ever is None else ever
        lost = f"dead{suffix}" if lost is None else lost
        if sex == "both":
            ever, lost = both_sexes(columns, ever), both_sexes(columns, lost)
            alive = None if alive is None else both_sexes(columns, alive)
        measures[f"P{tag}"] = whole = summed("born", ever)
        if alive is None:
            part = summed("dead", lost)
        else:
            part = Measure(
                "dead", whole.plus, summed("surviving", alive).plus, minus_role="surviving"
            )
        measures[f"D{tag}"] = replace(part, at_most=f"P{tag}")
    return measures


def _present(columns: list[str], name: str) -> bool:
    return has_column(columns, both_sexes(columns, name)[0])


def _of_sex(method: ChildMethod, given: Counts, sex: str) -> Columns | None:
    if given is None:
        return None
    if isinstance(given, Mapping) and sex in given:
        return given[sex]
    if isinstance(given, Mapping) or len(method.sexes) > 1:
        raise BrassvarError(
            f"For sex={list(method.sexes)}, give the columns of each, such as "
            "born={'male': 'sons', 'female': 'daughters'} (--born male=sons --born "
            "female=daughters)."
        )
    return given
