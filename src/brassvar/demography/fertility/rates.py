"""Fertility from last year's births, as reported or corrected by Brass's P/F ratios."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sympy import Expr, Symbol

from brassvar.answers.bands import Bands
from brassvar.answers.missing import Missing
from brassvar.answers.request import Request, Scope, Where, summed
from brassvar.choices import (
    AgeAt,
    Blank,
    Engine,
    FertilityIndicator,
    FertilityMethod,
    Interval,
    Invalid,
    UnknownParity,
)
from brassvar.columns import Columns
from brassvar.demography import parities, published
from brassvar.demography.people import (
    FEMALE,
    FERTILE_AGES,
    both_sexes,
    chosen_groups,
    mean_age_of,
    per_woman,
    women,
)
from brassvar.errors import BrassvarError, Note, choose, warn_no_effect
from brassvar.inference.estimates import Estimates
from brassvar.inference.estimation import columns_of, estimator, fit_model, totals_from
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.lookup import piecewise_linear
from brassvar.inference.formulas.model import Quantity, Steps, rate_source
from brassvar.variance.engine import Source

_TITLES = {
    "asfr": Note("Age-specific fertility rates", "Taxas específicas de fecundidade"),
    "tfr": Note("Total fertility", "Taxa de fecundidade total"),
    "gfr": Note("General fertility rate", "Taxa de fecundidade geral"),
    "mean_age": Note("Mean age of the fertility schedule", "Idade média da fecundidade"),
    "pf": Note("P/F ratios", "Razões P/F"),
}
_NAMES = [f"{start}-{start + 4}" for start in FERTILE_AGES]
_METHODS = {
    "direct": Note("Method: births as reported.", "Método: nascimentos declarados."),
    "pf": Note("Method: P/F, Manual X's coefficients.", "Método: P/F, coeficientes do Manual X."),
    "pf-brass": Note("Method: P/F, Brass's factors.", "Método: P/F, fatores de Brass."),
}


@estimator
def fertility(
    design: Source,
    age: str = "age",
    births: Columns = "births",
    born: Columns = "born",
    *,
    method: FertilityMethod = "direct",
    indicator: FertilityIndicator = "asfr",
    correct_on: Sequence[int] | None = None,
    age_at: AgeAt = "interview",
    unknown_parity: UnknownParity = "exclude",
    by: Columns | None = None,
    where: Where = None,
    total: bool = False,
    missing: Missing = None,
    invalid: Invalid = "fail",
    blank: Blank = "unknown",
    interval: Interval | None = None,
    level: float = 0.95,
    engine: Engine = "fast",
) -> Estimates:
    """Fertility of women aged 15-49.

    Args:
        births: Births in the last year.
        born: Children ever born, which only the P/F methods read.
        method: direct, pf (Manual X's coefficients) or pf-brass (Brass's factors).
        indicator: asfr, tfr, gfr, mean_age, or pf for the ratios themselves.
        correct_on: The groups, by first year, whose mean P/F corrects; 20 and 25 by default.
        age_at: "interview", when mothers are half a year older than at the birth, or "birth".
        unknown_parity: For the P/F methods, as in `child_mortality`.
    """
    method = choose("method", method, _METHODS)
    valid = [name for name in _TITLES if method != "direct" or name != "pf"]
    indicator = choose("indicator", indicator, valid, f" with method={method!r}")
    age_at = choose("age_at", age_at, AgeAt)
    unknown_parity = choose("unknown_parity", unknown_parity, UnknownParity)
    if method == "direct" and correct_on is not None:
        raise BrassvarError(
            "correct_on= does not go with method='direct'. It is valid with: pf, pf-brass."
        )
    if method == "direct":
        unread = {"born": born != "born", "age_at": age_at == "birth" and indicator != "mean_age"}
        unread["unknown_parity"] = unknown_parity != "exclude"
        warn_no_effect(unread, f"on the direct {indicator}")
    if indicator in ("pf", "mean_age"):
        warn_no_effect({"correct_on": correct_on is not None}, f"on indicator={indicator!r}")
    columns, scope = columns_of(design), Scope(by, where, total, missing, invalid, blank, engine)
    counted, notes = women(columns, scope)
    measures = {"M": counted, "B": summed("births", both_sexes(columns, births), "births")}
    bands = Bands(age, FERTILE_AGES, 50)
    request, rule = Request(measures, bands, FEMALE, of_women=True), "none"
    if method != "direct":
        rule, children = parities.treatment(design, unknown_parity), both_sexes(columns, born)
        request = replace(request, measures={**measures, "P": summed("born", children)})
        request = parities.with_parities(design, request, rule, children)
        notes += [parities.NOTES[rule]] if rule in parities.NOTES else []

    steps, names, count = Steps(request.names), bands.names, len(FERTILE_AGES)
    shift = 0.5 if age_at == "interview" else 0.0
    reported = steps.series("B", count)
    rates = [per_woman(steps, "f", "B", i, name) for i, name in enumerate(names)]
    correction, ratios = 1, []
    if method != "direct":
        correct_on = (20, 25) if correct_on is None else correct_on
        equivalents = (_manual_x if method == "pf" else _brass)(steps, rates, age_at, shift)
        ratios = _pf_ratios(steps, equivalents, parities.known_shares(steps, rule, count))
        chosen = [ratios[i].symbol for i in chosen_groups("correct_on", correct_on, FERTILE_AGES)]
        correction = steps.let("correction", sum(chosen) / len(chosen))

    if indicator == "pf":
        quantities = ratios
    elif indicator == "asfr":
        conventional = _at_conventional_ages(steps, rates) if ratios and shift else rates
        quantities = [
            replace(
                _of_group(steps, steps.let(f"asfr_{FERTILE_AGES[i]}", correction * rate), i),
                per_thousand=True,
                events=[reported[i]],
            )
            for i, rate in enumerate(conventional)
        ]
        for quantity in quantities:
            steps.flag_zero(quantity.events[0], Flag.NO_BIRTHS, quantity.heading, quantity.symbol)
    else:
        all_births = steps.let("B", sum(reported))
        expressions = {
            "tfr": correction * 5 * sum(rates),
            "gfr": correction * all_births / sum(steps.series("M", count)),
            "mean_age": mean_age_of(rates, shift),
        }
        symbol = steps.let(indicator, expressions[indicator])
        steps.flag_zero(all_births, Flag.NO_BIRTHS, "last year", on=symbol)
        quantity = Quantity(symbol, {"indicator": indicator}, indicator, indicator == "gfr", 2)
        if indicator == "mean_age":
            sources = (rate_source(f, [b]) for f, b in zip(rates, reported, strict=True))
            quantities = [replace(quantity, converts=tuple(sources))]
        else:
            quantities = [replace(quantity, positive=True, events=() if ratios else reported)]
    model = steps.model(_TITLES[indicator], quantities, [_METHODS[method], *notes])
    settings = {
        "estimator": "fertility",
        "method": method,
        "indicator": indicator,
        "correct_on": correct_on,
        "age_at": age_at,
        "unknown_parity": unknown_parity,
        "columns": request.columns_by_role(),
    }
    fit = fit_model(totals_from(design, request), model, scope, interval, level, settings)
    parities.warn_of_unknown(fit.estimated, request, rule)
    return Estimates(fit)


def _of_group(steps: Steps, symbol: Symbol, index: int) -> Quantity:
    labels, own = {"age": FERTILE_AGES[index]}, [steps[f"M{index + 1}"]]
    return Quantity(symbol, labels, _NAMES[index], positive=True, records=own)


def _pf_ratios(steps: Steps, equivalents: list[Expr], known: list[Any]) -> list[Quantity]:
    """Each group's mean parity over the fertility cumulated to its ages."""
    ratios = []
    for i, name in enumerate(_NAMES):
        cumulated = steps.let(f"F{i + 1}", equivalents[i])
        steps.flag(cumulated, lambda value: value <= 0, Flag.NO_BIRTHS, f"up to {name}")
        parity = parities.mean_parity(steps, "parity", "P", i, name, known[i])
        ratio = _of_group(steps, steps.let(f"pf_{FERTILE_AGES[i]}", parity / cumulated), i)
        sources = rate_source(parity, [steps[f"P{i + 1}"]]), rate_source(cumulated)
        ratios.append(replace(ratio, decimals=3, converts=sources))
    return ratios


def _manual_x(steps: Steps, f: list[Symbol], age_at: str, shift: float) -> list[Expr]:
    """F(i) = phi(i - 1) + a f(i) + b f(i + 1) + c phi(7); the last group looks back to f(6)."""
    rows = published.table("pf_interpolation", mother_age=f"at_{age_at}").itertuples()
    neighbours = [*f[1:], f[-2]]
    return [
        5 * sum(f[:i]) + row.a * f[i] + row.b * neighbours[i] + row.c * 5 * sum(f)
        for i, row in enumerate(rows)
    ]


def _brass(steps: Steps, f: list[Symbol], age_at: str, shift: float) -> list[Expr]:
    """F(i) = phi(i - 1) + k f(i), with k selected on f1/f2 up to age 29 and then on mean age."""
    selectors = {
        "f1_over_f2": steps.let("f1_over_f2", f[0] / f[1]),
        "mean_age": steps.let("schedule_mean", mean_age_of(f, shift)),
    }
    steps.flag_zero(f[1], Flag.NO_BIRTHS, "20-24", on=selectors["f1_over_f2"])
    equivalents = []
    for i, start in enumerate(FERTILE_AGES):
        key = "f1_over_f2" if start < 30 else "mean_age"
        rows = published.table("pf_brass", age_shift=shift, age=start)
        k = steps.let(
            f"k{i + 1}", piecewise_linear(f"Brass{start}", rows[key], rows["k"])(selectors[key])
        )
        steps.flag_outside(selectors[key], rows[key], Flag.METHOD_RANGE, key, on=k)
        equivalents.append(5 * sum(f[:i]) + k * f[i])
    return equivalents


def _at_conventional_ages(steps: Steps, f: list[Symbol]) -> list[Symbol]:
    """Each group takes the share w of the next one's rate, which undoes the half-year shift."""
    moved = [0]
    for i, row in enumerate(published.table("pf_age_shift").itertuples()):
        share = steps.let(f"w{i + 1}", row.x + (row.y * f[i] + row.z * f[i + 1]) / (5 * sum(f)))
        moved.append(share * f[i + 1])
    moved.append(0)
    return [steps.let(f"shifted{i + 1}", f[i] - moved[i] + moved[i + 1]) for i in range(len(f))]
