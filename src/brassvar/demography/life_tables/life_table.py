"""An abridged life table, with standard errors, from child mortality or from death rates."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from sympy import Symbol

from brassvar.choices import Interval, LifeTableModel
from brassvar.columns import as_list
from brassvar.demography.child.conversion import convert
from brassvar.demography.child.method import ChildMethod
from brassvar.demography.child.model import child_model
from brassvar.demography.life_tables.columns import (
    MODEL_AGES,
    LifeColumns,
    dying,
    from_probabilities,
)
from brassvar.demography.life_tables.models import log_quadratic, logit_system
from brassvar.demography.life_tables.open_group import highest_expectancy
from brassvar.demography.life_tables.standards import (
    Standard,
    standard_logits,
    standard_name,
    standard_of,
)
from brassvar.demography.people import chosen_groups
from brassvar.errors import BrassvarError, Note, choose
from brassvar.inference.estimates import Estimates
from brassvar.inference.fit import Fit
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Quantity, Steps

FUNCTIONS = ("q", "l", "L", "e")
_DECIMALS = {"m": 5, "q": 5, "l": 5, "d": 5, "L": 4, "T": 4, "e": 2}


def life_table(
    result: Estimates,
    *,
    method: LifeTableModel | None = None,
    standard: Standard | None = None,
    ages: Sequence[int] | None = None,
    beta: float | str | None = None,
    k: float | None = None,
    functions: Sequence[str] | str = FUNCTIONS,
    interval: Interval | None = None,
) -> Estimates:
    """q, l, L and e by age, on a radix of 1. The errors cover sampling, not the choice of model.

    Args:
        result: From `child_mortality`, or the age-specific rates of `death_rates`.
        method: For child mortality, "logit" (the default) or "log-quadratic".
        standard: For the logit system: general (Brass's), african, a Coale-Demeny or UN family
            (un-general for the UN's General), or a mapping from age to l(x). By default the
            result's own family, or general if it has none.
        ages: The groups of mothers that set the level, by first year; 20, 25 and 30 by default.
        beta: The logit system's slope: 1 by default, a number, or "fit".
        k: The log-quadratic model's adult mortality parameter; 0 by default.
        functions: Any of m, q, l, d, L, T and e; the logit system also has alpha and beta.
        interval: By default the limits of the result's q(x) or rates, converted; or wald or logit.
    """
    fit = result._fit if isinstance(result, Estimates) else None
    given = {"method": method, "standard": standard, "ages": ages, "beta": beta, "k": k}
    if fit and isinstance(fit.method, ChildMethod):
        method = choose("method", method or "logit", LifeTableModel)
        _refuse(given, ["k"] if method == "logit" else ["standard", "beta"], f"method={method!r}")
        if standard is None:
            standard = standard_of(fit.method.family) if fit.method.has_family else "general"
        settings: dict[str, Any] = {"method": method, "ages": _level_ages(fit.method, ages)}
        if method == "logit":
            settings |= {"standard": standard_name(standard), "beta": 1.0 if beta is None else beta}
        else:
            settings |= {"k": k or 0.0}
        steps = Steps.continuing(fit.model)
        quantities = _from_child_mortality(steps, fit.method, standard, settings)
        name = f"logit, {settings['standard']}" if method == "logit" else method
        notes = [
            Note(
                f"Life table model: {name}. Errors cover sampling, not the choice of model.",
                f"Modelo de tábua: {name}. Os erros são amostrais; não cobrem a escolha do modelo.",
            )
        ]
    elif fit and fit.method == "age-specific death rates":
        _refuse(given, list(given), "death rates")
        steps, settings, notes = Steps.continuing(fit.model), {}, []
        quantities = _from_rates(steps, fit)
    else:
        raise BrassvarError(
            "life_table takes the result of child_mortality, or of death_rates with "
            "indicator='age-specific'."
        )
    available = list(dict.fromkeys(quantity.labels["function"] for quantity in quantities))
    if not as_list(functions) or not set(as_list(functions)) <= set(available):
        raise BrassvarError(
            f"functions={functions!r} is not valid. Choose from: {', '.join(available)}."
        )
    quantities = [q for q in quantities if q.labels["function"] in as_list(functions)]
    model = steps.model(Note("Life table", "Tábua de vida"), quantities, [*fit.model.notes, *notes])

    return Estimates(fit.followed_by(model, interval, life_table=settings))


def _refuse(given: dict[str, Any], options: list[str], context: str) -> None:
    for option in options:
        if given[option] is not None:
            valid = ", ".join(
                name for name in [*given, "functions", "interval"] if name not in options
            )
            raise BrassvarError(
                f"{option}= does not go with {context}. The valid options: {valid}."
            )


def _level_ages(method: ChildMethod, ages: Sequence[int] | None) -> list[int]:
    starts = [group.start for group in method.groups]
    ages = method.combine if ages is None else ages
    if ages is None:
        return starts[:2] if method.group_width == 10 else starts[1:4]
    return [starts[place] for place in chosen_groups("ages", ages, starts)]


def _from_child_mortality(
    steps: Steps, child: ChildMethod, standard: Standard, settings: dict[str, Any]
) -> list[Quantity]:
    quantities, count = [], len(child.groups)
    for position, sex in enumerate(child.sexes):
        own = child_model(child).qx[position * count : (position + 1) * count]
        chosen = [
            q for q, group in zip(own, child.groups, strict=True) if group.start in settings["ages"]
        ]
        qx = [(q.labels["x"], q.symbol) for q in chosen]
        labels, parameters = ({"sex": sex} if len(child.sexes) > 1 else {}), {}  # type: ignore[var-annotated]
        tag = f"_{sex}" if labels else ""
        if settings["method"] == "logit":
            logits = standard_logits(standard, sex)
            columns, parameters = logit_system(steps, tag, qx, logits, settings["beta"])
        else:
            if child.conversion == "interpolate" and max(x for x, _ in qx) > 20:
                raise BrassvarError(
                    "The model tables stop at q(20). Choose younger mothers in ages=."
                )
            each = [
                convert(steps, f"under5_{q}", q, x, "q5", child.conversion, child.family, sex)
                for x, q in qx
            ]
            q5 = steps.let(f"under5{tag}", sum(each) / len(each))
            columns = log_quadratic(steps, tag, q5, sex, settings["k"])
        records = [total for q in chosen for total in q.records]
        quantities += _quantities(columns, MODEL_AGES, labels, records, chosen)
        quantities += [
            Quantity(
                symbol,
                {**labels, "function": name, "age": 0},
                name + tag,
                decimals=4,
                records=records,
            )
            for name, symbol in parameters.items()
        ]
    return quantities


def _from_rates(steps: Steps, fit: Fit) -> list[Quantity]:
    rates = fit.model.quantities
    ages = [rate.labels["age"] for rate in rates]
    closed = [
        dying(rate.symbol, age, end - age)
        for rate, (age, end) in zip(rates, pairwise(ages), strict=False)
    ]
    columns = from_probabilities(steps, "", ages, closed, 1 / rates[-1].symbol)
    for q, rate in zip(columns["q"], rates[:-1], strict=False):
        steps.flag_outside(q, (0, 1), Flag.METHOD_RANGE, f"q at {rate.heading}")
    for q, rate, (age, end) in zip(columns["q"], rates, pairwise(ages), strict=False):
        if end - age > (10 if age else 5):
            steps.flag_always(q, Flag.AGE_GROUPS, f"{rate.heading} is too wide")
    last = rates[-1].heading
    steps.flag_outside(
        columns["e"][-1], (0, highest_expectancy(ages[-1])), Flag.AGE_GROUPS, f"is {last} open?"
    )
    return _quantities(columns, ages, {}, (), rates)


def _quantities(
    columns: LifeColumns,
    ages: Sequence[int],
    labels: dict[str, str],
    records: Sequence[Symbol],
    sources: Sequence[Quantity],
) -> list[Quantity]:
    return [
        Quantity(
            symbol,
            {**labels, "function": function, "age": age},
            _heading(function, ages, i) + "".join(f" {sex[0].upper()}" for sex in labels.values()),
            decimals=_DECIMALS[function],
            probability=function in "qld",
            records=records,
            converts=tuple(sources),
        )
        for function, symbols in columns.items()
        for i, (age, symbol) in enumerate(zip(ages, symbols, strict=False))
    ]


def _heading(function: str, ages: Sequence[int], i: int) -> str:
    """5q5 is not q(5), which is dying between birth and 5."""
    if function in "lTe":
        return f"{function}({ages[i]})"
    if i + 1 == len(ages):
        return f"{function}({ages[i]}+)"
    return f"{ages[i + 1] - ages[i]}{function}{ages[i]}"
