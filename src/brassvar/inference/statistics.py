"""Totals, means, ratios, and any formula of totals."""

from collections.abc import Mapping
from typing import Any

from brassvar.answers.missing import Missing
from brassvar.answers.reads import Reads
from brassvar.answers.request import Measure, Request, Scope, Where, summed
from brassvar.choices import Engine, Interval, Invalid
from brassvar.columns import Columns, as_list
from brassvar.inference.derived import checked, kind_asked, symbol_names, user_quantities
from brassvar.inference.description import Unit, users_own
from brassvar.inference.estimates import Estimates
from brassvar.inference.estimation import estimator, fit_model, totals_from
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Quantity, Steps
from brassvar.notes import Note
from brassvar.variance.engine import Source

_RECORDS = "N_records"


@estimator(lambda call: Reads.of(call.columns))
def totals(
    design: Source,
    columns: Columns,
    by: Columns | None = None,
    *,
    where: Where = None,
    total: bool = False,
    missing: Missing = None,
    invalid: Invalid = "fail",
    interval: Interval = "wald",
    level: float = 0.95,
    engine: Engine = "fast",
) -> Estimates:
    """The weighted total of each column. A record enters only if all the columns are known."""
    request = _request(columns)
    steps = Steps(request.names)
    is_rate = kind_asked(interval)["positive"]
    quantities = [
        Quantity(
            steps[name],
            {"variable": name},
            name,
            positive=is_rate,
            measures=users_own(f"total of {name}", Unit.TOTAL),
        )
        for name in request.names
    ]
    model = steps.model(Note("Totals"), quantities)
    scope = Scope(by, where, total, missing, invalid, engine=engine)
    settings = {"estimator": "totals", "columns": as_list(columns)}
    return Estimates(
        fit_model(totals_from(design, request), model, scope, interval, level, settings)
    )


@estimator(lambda call: Reads.of(call.columns))
def mean(
    design: Source,
    columns: Columns,
    by: Columns | None = None,
    *,
    where: Where = None,
    total: bool = False,
    missing: Missing = None,
    invalid: Invalid = "fail",
    interval: Interval = "wald",
    level: float = 0.95,
    engine: Engine = "fast",
) -> Estimates:
    """The weighted mean of each column. For proportions, `interval` may be "beta" or "logit"."""
    measures = _request(columns).measures
    request = Request({**measures, _RECORDS: Measure()})
    steps = Steps(request.names)
    records = steps[_RECORDS]
    quantities = [
        Quantity(
            steps.ratio(f"mean_{name}", steps[name], records, Flag.ZERO_DENOMINATOR, ""),
            {"variable": name},
            name,
            decimals=3,
            measures=users_own(f"mean of {name}"),
            trials=[records],
            **kind_asked(interval),
        )
        for name in measures
    ]
    model = steps.model(Note("Means"), quantities)
    scope = Scope(by, where, total, missing, invalid, engine=engine)
    settings = {"estimator": "mean", "columns": as_list(columns)}
    return Estimates(
        fit_model(totals_from(design, request), model, scope, interval, level, settings)
    )


@estimator(lambda call: Reads.of(call.numerator, call.denominator))
def ratio(
    design: Source,
    numerator: Columns,
    denominator: Columns,
    by: Columns | None = None,
    *,
    where: Where = None,
    total: bool = False,
    missing: Missing = None,
    invalid: Invalid = "fail",
    interval: Interval = "wald",
    level: float = 0.95,
    engine: Engine = "fast",
) -> Estimates:
    """The ratio of two weighted totals. A list of columns is summed."""
    request = Request(
        {
            "Y": summed("numerator", numerator, "number"),
            "X": summed("denominator", denominator, "number"),
        },
        any_unit=kind_asked(interval)["probability"],
    )
    steps = Steps(request.names)
    name = "/".join("+".join(map(str, measure.plus)) for measure in request.measures.values())
    quantity = Quantity(
        steps.ratio("ratio", steps["Y"], steps["X"], Flag.ZERO_DENOMINATOR, ""),
        {"variable": name},
        name,
        decimals=4,
        measures=users_own(name, Unit.RATIO),
        trials=[steps["X"]],
        **kind_asked(interval),
    )
    model = steps.model(Note("Ratio"), [quantity])
    scope = Scope(by, where, total, missing, invalid, engine=engine)
    settings = {"estimator": "ratio", "numerator": numerator, "denominator": denominator}
    return Estimates(
        fit_model(totals_from(design, request), model, scope, interval, level, settings)
    )


@estimator(lambda call: Reads.of(symbol_names(checked(call.expressions).values())))
def linearize(
    design: Source,
    expressions: Mapping[str, Any],
    by: Columns | None = None,
    *,
    where: Where = None,
    total: bool = False,
    missing: Missing = None,
    invalid: Invalid = "fail",
    interval: Interval = "wald",
    level: float = 0.95,
    engine: Engine = "fast",
) -> Estimates:
    """Any sympy expressions, in which each symbol stands for the total of the column it names."""
    expressions = checked(expressions)
    request = _request(symbol_names(expressions.values()))
    steps = Steps(request.names)
    quantities = user_quantities(steps, expressions, interval)
    model = steps.model(Note("Functions of totals"), quantities)
    scope = Scope(by, where, total, missing, invalid, engine=engine)
    settings = {
        "estimator": "linearize",
        "expressions": {n: str(e) for n, e in expressions.items()},
    }
    return Estimates(
        fit_model(totals_from(design, request), model, scope, interval, level, settings)
    )


def _request(columns: Columns) -> Request:
    names = summed("columns", columns).plus
    return Request({str(name): Measure("analysis", (name,), kind="number") for name in names})
