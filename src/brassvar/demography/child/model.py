"""The formula of Brass's method: q(x) = k D / P, and the indicators made from it."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, cast

from sympy import Symbol

from brassvar.answers.bands import Bands
from brassvar.answers.request import band_totals
from brassvar.demography import parities
from brassvar.demography.child.combined import Mothers, combined
from brassvar.demography.child.conversion import convert
from brassvar.demography.child.method import CONVERTED, REGRESSIONS, ChildMethod, Group
from brassvar.demography.child.multipliers import Multipliers
from brassvar.errors import BrassvarError
from brassvar.inference.description import INDICES, YEARS_AGO, Basis, Indicator, Unit, dying_by
from brassvar.inference.estimates import fit_of
from brassvar.inference.fit import Fit, Parts
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Model, Quantity, Steps
from brassvar.notes import Note

_TITLES = {
    "qx": Note("Probability of dying by age x"),
    "q1": Note("Infant mortality, q(1)"),
    "q5": Note("Under-five mortality, q(5)"),
    "4q1": Note("Mortality at ages 1-4"),
    "e0": Note("Life expectancy at birth"),
    "years_ago": Note("Years before the survey"),
    "multiplier": Note("Multipliers"),
    "parity": Note("Mean parity"),
}
_TEENAGERS = Note(
    "Estimates from mothers aged 15-19 are biased: their children are at unusually high risk."
)
_OTHER_INDICATORS = {
    "years_ago": YEARS_AGO,
    "multiplier": Indicator("multiplier", Unit.RATIO),
    "parity": Indicator("mean parity", Unit.CHILDREN),
}
_SYMBOL_PREFIXES = {"q1": "infant", "q5": "under5", "4q1": "child", "e0": "e0"}


@dataclass(frozen=True)
class ChildModel:
    model: Model
    qx: tuple[Quantity, ...]  # q(x) itself, whichever indicator the model gives
    parts: tuple[tuple[Symbol, Symbol], ...]  # each q(x)'s totals of dead and born
    fixed_multipliers: dict[Symbol, Symbol]  # each constant, and the k whose value it takes


def sex_tag(method: ChildMethod, sex: str) -> str:
    return "" if len(method.sexes) == 1 or sex == "both" else sex[0]


def bands_of(method: ChildMethod, column: str) -> Bands:
    return Bands(
        column, method.band_starts, method.end, "duration" if method.by_duration else "age"
    )


def measure_names(method: ChildMethod) -> list[str]:
    """M is women, P children born, D those dead, and B last year's births."""
    names = ["M"] if method.needs_women else []
    names += [f"{letter}{sex_tag(method, sex)}" for sex in method.sexes for letter in "PD"]
    return [*names, "B"] if method.uses_births else names


@lru_cache(maxsize=128)
def child_model(method: ChildMethod) -> ChildModel:
    """For each group of mothers: d = D / P, then q(x) = k d, then the indicator asked for."""
    bands = bands_of(method, "")
    names = [*measure_names(method), *parities.TOTALS[method.unknown_parity]]
    steps = Steps(band_totals(names, len(bands.starts)))
    known = parities.known_shares(steps, method.unknown_parity, len(bands.starts))
    quantities, qx, parts, fixed_multipliers = [], [], [], {}
    for sex in method.sexes:
        tag = sex_tag(method, sex)
        multipliers = Multipliers(steps, method, tag, bands.names, known)
        mothers = []
        for index, group in enumerate(method.groups):
            born, dead = (_total(steps, f"{letter}{tag}", group) for letter in "PD")
            proportion = steps.ratio(f"d{tag}{index + 1}", dead, born, Flag.NO_BIRTHS, group.name)
            steps.flag_zero(proportion, Flag.NO_DEATHS, group.name)
            steps.flag(proportion, lambda share: share == 1, Flag.NO_SURVIVORS, group.name)
            k = applied = 1 if method.method == "direct" else multipliers.multiplier(index)
            if method.multipliers == "fixed":
                applied = steps.constant(f"{k}_fixed", standing_for=k)
                fixed_multipliers[applied] = k
            extras = {}
            if method.method in REGRESSIONS:
                extras["years_ago"] = multipliers.years_ago(index)
                if method.survey_date is not None:
                    extras["date"] = steps.let("date", method.survey_date - extras["years_ago"])
            q = _qx(steps, method, sex, group, applied * proportion, extras)
            qx.append(q)
            parts.append((dead, born))
            if method.combine is None:
                children = born / known[group.bands[0]]
                quantities.append(_indicator(steps, method, sex, group, q, k, children))
            elif group.start in method.combine:
                mothers.append(Mothers(group, born, dead, applied, q))
        if mothers:
            quantities.append(combined(steps, method, sex, mothers))
    return ChildModel(
        steps.model(_TITLES[method.indicator], quantities, [method.note]),
        tuple(qx),
        tuple(parts),
        fixed_multipliers,
    )


@dataclass(frozen=True)
class ChildParts(Parts):
    method: ChildMethod

    def as_one_index(self, fit: Fit) -> Fit:
        return replace(fit, model=child_model(replace(self.method, indicator="q5")).model)

    def as_one_figure(self, fit: Fit) -> Fit:
        method = self.method
        if method.combine or method.indicator not in ("qx", *CONVERTED):
            return fit
        index = "q5" if method.indicator == "qx" else method.indicator
        return replace(_combined_fit(fit, method, index), interval=None)


def method_of(fit: Fit) -> ChildMethod:
    return cast(ChildParts, fit.parts).method


def under_five(result: Any, option: str) -> tuple[Fit, ChildMethod]:
    """A result of `child_mortality` that was given as `option`, as its one q(5)."""
    fit = fit_of(result, "child_mortality")
    if fit is None or len(method_of(fit).sexes) > 1:
        raise BrassvarError(f"{option}= takes a result of child_mortality, for both sexes or one.")
    return _combined_fit(fit, method_of(fit), "q5"), method_of(fit)


def _combined_fit(fit: Fit, method: ChildMethod, indicator: str) -> Fit:
    """From the groups that the method combines, or else mothers aged 20-34."""
    young = method.groups[:2] if method.group_width == 10 else method.groups[1:4]
    combine = method.combine or tuple(group.start for group in young)
    model = child_model(replace(method, indicator=indicator, combine=combine)).model
    return replace(fit, model=model, description=replace(fit.description, basis=Basis.COMBINED))


def _total(steps: Steps, measure: str, group: Group) -> Symbol:
    totals = [steps[f"{measure}{band + 1}"] for band in group.bands]
    return totals[0] if len(totals) == 1 else steps.let(f"{measure}_{group.start}", sum(totals))


def _qx(
    steps: Steps,
    method: ChildMethod,
    sex: str,
    group: Group,
    value: Symbol,
    extras: dict[str, Symbol],
) -> Quantity:
    several = len(method.sexes) > 1
    name, heading = f"q{group.x}", f"q({group.x})"
    if method.by_duration:  # three groups estimate q(5)
        name, heading = f"{name}_{group.start}", f"{heading} {group.name}"
    births = [steps[f"P{sex_tag(method, sex)}{band + 1}"] for band in group.bands]
    return Quantity(
        steps.let(f"{name}_{sex}" if several else name, value),
        labels={
            **({"sex": sex} if several else {}),
            "duration" if method.by_duration else "mother_age": group.start,
            "x": group.x,
        },
        heading=f"{heading} {sex[0].upper()}" if several else heading,
        per_thousand=True,
        probability=True,
        trials=births,
        records=births,
        extras=extras,
        measures=dying_by(group.x),
        caution=_TEENAGERS if group.name == "15-19" else None,
    )


def _indicator(
    steps: Steps, method: ChildMethod, sex: str, group: Group, q: Quantity, k: Symbol, born: Symbol
) -> Quantity:
    indicator, several = method.indicator, len(method.sexes) > 1
    if indicator == "qx":
        return q
    name = f"{_SYMBOL_PREFIXES.get(indicator, indicator)}_{group.start}" + f"_{sex}" * several
    q_like = replace(q, heading=group.name + f" {sex[0].upper()}" * several)
    if indicator in CONVERTED:
        symbol = convert(
            steps, name, q.symbol, group.x, indicator, method.conversion, method.family, sex
        )
        chance = indicator != "e0"
        return replace(
            q_like,
            symbol=symbol,
            converts=(q,),
            probability=chance,
            per_thousand=chance,
            measures=INDICES[indicator],
        )
    if indicator == "parity":
        symbol = steps.ratio(name, born, _total(steps, "M", group), Flag.NO_WOMEN, group.name)
        q_like = replace(q_like, positive=True, events=q.trials)
    else:
        symbol = steps.let(name, k if indicator == "multiplier" else q.extras["years_ago"])
    return replace(
        q_like,
        symbol=symbol,
        probability=False,
        per_thousand=False,
        decimals=3,
        caution=None,
        measures=_OTHER_INDICATORS[indicator],
    )
