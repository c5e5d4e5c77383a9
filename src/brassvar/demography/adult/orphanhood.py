"""Adult women's survival from the share of respondents whose mother is alive (Timaeus, 1992)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sympy import exp, log

from brassvar.answers.bands import Bands
from brassvar.answers.missing import Missing
from brassvar.answers.reads import Reads
from brassvar.answers.request import Measure, Request, Scope, Where, summed
from brassvar.choices import Engine, Interval, Invalid, OrphanhoodIndicator, Sex
from brassvar.columns import Columns
from brassvar.demography import published
from brassvar.demography.child.conversion import shifted
from brassvar.demography.dates import Date, survey_years
from brassvar.demography.life_tables.standards import (
    Standard,
    require_ages,
    standard_logits,
    standard_name,
)
from brassvar.demography.people import checked_mean_age
from brassvar.errors import BrassvarError, choose, warn_no_effect
from brassvar.inference.description import INDICES, YEARS_AGO, survival_between
from brassvar.inference.estimates import Estimates
from brassvar.inference.estimation import estimator, fit_model, totals_from
from brassvar.inference.fit import Fit, Parts
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Model, Quantity, Steps
from brassvar.notes import Note, Topic
from brassvar.variance.engine import Source

_TITLES = {
    "survival": Note("Women's survival from 25 to 25 + n"),
    "45q15": Note("Women's probability of dying at 15-59"),
    "years_ago": Note("Years before the survey"),
}
# For older respondents the time formula turns back towards the survey, and is not used.
_LAST_DATED = 40


@estimator(lambda call: Reads.of(call.age, call.mother_alive))
def orphanhood(
    design: Source,
    age: str = "age",
    mother_alive: str = "mother_alive",
    *,
    mean_age: float,
    indicator: OrphanhoodIndicator = "survival",
    standard: Standard = "west",
    sex: Sex = "female",
    survey_date: Date | Mapping[Any, Date] | None = None,
    by: Columns | None = None,
    where: Where = None,
    total: bool = False,
    missing: Missing = None,
    invalid: Invalid = "fail",
    interval: Interval | None = None,
    level: float = 0.95,
    engine: Engine = "fast",
) -> Estimates:
    """l(25 + n) / l(25) from respondents aged 5-49, of either sex. `span` in the result is n.

    Args:
        mother_alive: 1 or 0 for each respondent.
        mean_age: The mean age at childbearing, taken as a constant.
        indicator: survival, 45q15 or years_ago.
        standard: The logit standard through which 45q15 is found, as in `life_table`.
        sex: Which of the family's standards: female, or both as IUSSP's example has it.
        survey_date: As in `child_mortality`.

    Returns:
        Estimates with a row for each domain and `age` of respondents, with the `years_ago` that it
        refers to.

    Examples:
        >>> design = bv.Design(bv.example("people"), "weight", "stratum", "psu")
        >>> adult = bv.orphanhood(design, mean_age=27, indicator="45q15")
        >>> adult.to_frame()[["age", "estimate", "se"]].round(3).head(3)
           age  estimate     se
        0    5     0.210  0.012
        1   10     0.221  0.009
        2   15     0.233  0.008

    References:
        Timaeus (1992). Estimation of adult mortality from paternal orphanhood. Population Bulletin
        of the United Nations 33.

        Moultrie and others (2013). Tools for Demographic Estimation. IUSSP.
    """
    indicator = choose("indicator", indicator, _TITLES)
    if checked_mean_age("mean_age", mean_age) is None:
        raise BrassvarError(
            "Orphanhood needs mean_age= (--mean-age), the mean age at childbearing."
        )
    logits, sex = standard_logits(standard, sex), choose("sex", sex, Sex)
    by_sex = isinstance(standard, str) and standard_logits(standard, "male") != standard_logits(
        standard, "female"
    )
    warn_no_effect({"sex": sex != "female" and not by_sex}, "on this standard")
    if indicator != "45q15":
        unread = {"standard": standard_name(standard) != "west", "sex": sex != "female"}
        warn_no_effect(unread, f"on indicator={indicator!r}, only on 45q15 and its trend")
    bands = Bands(age, tuple(range(5, 50, 5)), 50)
    alive = summed("mother_alive", mother_alive, "indicator", at_most="N")
    request = Request({"N": Measure("respondents"), "A": alive}, bands)
    model = partial(_model, request, mean_age, logits)
    scope = Scope(by, where, total, missing, invalid, engine=engine)
    settings = {
        "estimator": "orphanhood",
        "indicator": indicator,
        "mean_age": mean_age,
        "sex": sex,
        "standard": standard_name(standard),
        "survey_date": survey_date,
        "columns": request.columns_by_role(),
    }
    fit = fit_model(
        totals_from(design, request), model(indicator), scope, interval, level, settings
    )
    return Estimates(replace(fit.dated(survey_years(survey_date)), parts=_Orphanhood(model)))


@dataclass(frozen=True)
class _Orphanhood(Parts):
    model_of: Callable[[str], Model]

    def as_one_index(self, fit: Fit, index: str = "") -> Fit:
        return replace(fit, model=self.model_of("45q15"))


def _model(request: Request, mean_age: float, logits: dict[int, float], indicator: str) -> Model:
    assert request.bands
    steps, bands, quantities = Steps(request.names), request.bands, []
    for i, row in enumerate(published.table("orphanhood").itertuples()):
        n, name, respondents = row.n, bands.names[i], steps[f"N{i + 1}"]
        share = steps.ratio(f"S{i + 1}", steps[f"A{i + 1}"], respondents, Flag.NO_PEOPLE, name)
        steps.flag(share, lambda value: value == 1, Flag.NO_DEATHS, name)
        steps.flag_zero(share, Flag.NO_SURVIVORS, name)
        symbol = steps.let(f"survival_{n}", row.a + row.b * mean_age + row.c * share)
        extras = {}
        if n <= _LAST_DATED:
            middle, left = n - 2.5, 80 - mean_age
            lag = middle / 2 * (1 - log(share) / 3 + log((left - middle) / left) / 3)
            extras["years_ago"] = steps.let(f"years_ago_{n}", lag)
        if indicator == "45q15":
            require_ages(logits, [15, 25, 25 + n, 60])
            # The level at which the standard has this survival, as exp(2 alpha).
            odds_25, odds_later = exp(2 * logits[25]), exp(2 * logits[25 + n])
            odds_ratio = steps.let(
                f"odds_ratio_{n}", (1 - symbol) / (symbol * odds_later - odds_25)
            )
            steps.flag(odds_ratio, lambda value: value < 0, Flag.BEYOND_TABLES)
            q15, q60 = shifted(odds_ratio, logits[15]), shifted(odds_ratio, logits[60])
            symbol = steps.let(f"adult_{n}", 1 - (1 - q60) / (1 - q15))
        # The interval is the observed share's, carried through the formula.
        observed = Quantity(share, {}, name, probability=True, trials=[respondents])
        quantity = Quantity(
            symbol,
            {"age": bands.starts[i], "span": n},
            name,
            per_thousand=True,
            probability=True,
            converts=(observed,),
            extras=extras,
            measures=INDICES.get(indicator, survival_between(25, 25 + n)),
        )
        if indicator != "years_ago":
            quantities.append(quantity)
        elif extras:
            timing = {
                "per_thousand": False,
                "probability": False,
                "decimals": 2,
                "measures": YEARS_AGO,
            }
            quantities.append(replace(quantity, symbol=extras["years_ago"], **timing))  # type: ignore[arg-type]
    note = Note("Method: maternal orphanhood (Timaeus).", topic=Topic.METHOD)
    return steps.model(_TITLES[indicator], quantities, [note])
