"""The one road from a design to Estimates, which every estimator takes."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from brassvar.errors import BrassvarError
from brassvar.inference.fit import Fit
from brassvar.inference.model import Model
from brassvar.sampling.request import Request, Scope
from brassvar.sampling.sample import Sample, Source


def columns_of(design: Source) -> list[str]:
    if not hasattr(design, "_measure"):
        raise BrassvarError(
            f"An estimator takes a Design or a Tabulation, not a {type(design).__name__}. Wrap "
            "microdata in brassvar.Design(data, weight=..., strata=..., psu=...), and published "
            "totals in brassvar.Tabulation(frame, count=...)."
        )
    return design.columns


def measurer(design: Source, request: Request) -> Callable[[Scope], Sample]:
    columns_of(design)
    return partial(design._measure, request)


def fit_model(
    measure: Callable[[Scope], Sample],
    model: Model,
    scope: Scope,
    interval: str | None,
    level: float,
    settings: Mapping[str, Any],
) -> Fit:

    return Fit(measure(scope), model, scope, measure, interval, level, settings)
