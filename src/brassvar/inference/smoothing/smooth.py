"""From a result's direct estimates to model-based ones, a quantity at a time."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from brassvar.columns import Array
from brassvar.errors import MODEL_BASED, BrassvarError, Note, listed, warn
from brassvar.inference.effective import effective_size, in_range
from brassvar.inference.fit import Fit
from brassvar.inference.formulas.flags import Flag, FlaggedRows
from brassvar.inference.formulas.formula import Evaluated
from brassvar.inference.rows import Rows
from brassvar.inference.smoothing.areas import AreaFit, Areas, areas_of
from brassvar.inference.smoothing.binomial import NoConvergence, binomial
from brassvar.inference.smoothing.fay_herriot import fay_herriot


def smooth(
    fit: Fit | None,
    rows: Rows,
    table: Any,
    covariates: list[str],
    within: str | None,
    benchmark: bool,
) -> tuple[Rows, dict[str, pd.DataFrame]]:
    if np.isnan(rows.se).all():
        raise BrassvarError(
            "Smoothing weighs each estimate by its standard error, and these have none."
        )
    areas = areas_of(rows.domains, table, covariates, within)
    follows = fit is not None and any(q.follows_probability for q in rows.quantities)
    source = fit.of_sources() if fit and follows else fit
    direct = source.rows() if source and follows else rows
    fits = []
    for q, quantity in enumerate(rows.quantities):
        found = _fitted(direct, q, areas, quantity.heading)
        if benchmark:
            found = _benchmarked(found, source, direct, q, areas)
        fits.append(
            _converted(found, fit, q) if fit and follows and quantity.follows_probability else found
        )

    models = {"binomial" if q.probability else "Fay-Herriot": None for q in direct.quantities}
    settings = {
        "models": list(models),
        "covariates": covariates,
        "within": within,
        "benchmark": benchmark,
    }
    smoothed = _as_rows(rows, areas, fits, settings)
    return smoothed, _diagnostics(smoothed, areas, fits)


def _of_areas(values: Array, areas: Areas, blank: float = np.nan) -> Array:
    own = values[areas.direct]
    own[areas.direct < 0] = blank
    return own


def _fitted(rows: Rows, q: int, areas: Areas, heading: str) -> AreaFit:
    level, estimate = rows.settings["level"], _of_areas(rows.estimate[:, q], areas)
    probability = rows.quantities[q].probability
    size = _of_areas(effective_size(rows, q) if probability else 1 / _variances(rows, q), areas)
    used = np.isfinite(size + estimate) & (size > 0)
    if (lost := np.isfinite(estimate) & ~used).any():
        warn(
            f"The direct {heading} of {listed(np.array(areas.domains.names)[lost])} has no usable "
            "error, so the model alone estimates it. For a table, give each sample's size as n=."
        )
    x = areas.model_matrix(used, heading)
    # Standardized, so that incomes in millions do not upset the fit.
    scaling = np.diag(1 / np.append(1, x[used, 1:].std(axis=0)))
    scaling[0, 1:] = -x[used, 1:].mean(axis=0) * scaling.diagonal()[1:]
    if probability:
        p, n = _of_areas(in_range(rows, q), areas), np.where(used, size, 0)
        for name, members in {"any covariates": used, **areas.categories}.items():
            if p[members & used].max() == 0 or p[members & used].min() == 1:
                raise BrassvarError(
                    f"The model of {heading} cannot converge: the areas with {name} have no "
                    "deaths, "
                    "or no survivors. Merge them with others, or use more mothers with combine=."
                )
        try:
            found = binomial(p, n, x @ scaling, level)
        except (NoConvergence, np.linalg.LinAlgError) as error:
            raise BrassvarError(
                f"The model of {heading} does not converge. Deaths may be too few for these "
                "covariates: use fewer, or more mothers with combine=."
            ) from error
    else:
        found = fay_herriot(
            estimate,
            np.divide(1, size, where=used, out=np.full(len(size), np.inf)),
            x @ scaling,
            level,
        )
    covariance = scaling @ found.coefficient_covariance @ scaling.T
    return replace(
        found, coefficients=scaling @ found.coefficients, coefficient_covariance=covariance
    )


def _variances(rows: Rows, q: int) -> Array:
    """An area whose own variance is zero or unknown gets that of its sample size in the others."""
    variance, n = rows.se[:, q] ** 2, rows.n[:, q].astype(float)
    sound = (variance > 0) & (rows.df > 0)
    per_record = np.sum((variance * n**2)[sound]) / max(n[sound].sum(), 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(sound, variance, np.where(n * per_record > 0, per_record / n, np.nan))


def _benchmarked(found: AreaFit, fit: Fit | None, rows: Rows, q: int, areas: Areas) -> AreaFit:
    """One factor per larger area makes the weighted mean of its areas its direct estimate."""
    direct, weight = (_of_areas(values[:, q], areas) for values in (rows.estimate, rows.weight))
    if rows.settings["estimator"] == "totals":
        weight = np.isfinite(direct).astype(float)
    if not np.nansum(weight) > 0:
        raise BrassvarError("benchmark= weighs areas by their size. Give n= to from_frame.")

    def mean(values: Array) -> Array:
        own = np.where(np.isfinite(values + weight), weight, 0)
        return np.bincount(areas.larger, own * np.nan_to_num(values)) / np.bincount(
            areas.larger, own
        )

    target = mean(direct)
    if fit and not fit.constants and rows.quantities[q].probability:
        totals = pd.DataFrame(_of_areas(fit.estimated.totals, areas, 0)).groupby(areas.larger).sum()
        target = fit.statistic.at(totals.to_numpy(), np.zeros(len(totals), int))[:, q]
    factor = (target / mean(found.estimate))[areas.larger]
    if not (factor > 0).all():
        raise BrassvarError(
            "benchmark= needs a positive direct estimate for every larger area. Merge the smallest."
        )
    scaled = {name: getattr(found, name) * factor for name in ("estimate", "se", "lower", "upper")}
    if rows.quantities[q].probability:
        scaled = {name: np.minimum(values, 1) for name, values in scaled.items()}
    return replace(found, **scaled)


def _converted(found: AreaFit, fit: Fit, q: int) -> AreaFit:
    """From the smoothed probability to an index such as e(0)."""
    quantity, formula = fit.model.quantities[q], fit.model.formula
    blank = Evaluated(
        formula,
        (quantity.symbol,),
        np.full((len(found.se), len(formula.inputs)), np.nan),
        {c: np.full(len(found.se), np.nan) for c in formula.constants},
    )

    def index(p: Array) -> Array:
        return blank.also([quantity.symbol], {quantity.converts[0].symbol: p})[quantity.symbol]

    ends = index(found.lower), index(found.upper)
    return replace(
        found,
        estimate=index(found.estimate),
        se=found.se * np.abs(ends[1] - ends[0]) / (found.upper - found.lower),
        lower=np.minimum(*ends),
        upper=np.maximum(*ends),
        regression=index(found.regression),
    )


def _as_rows(direct: Rows, areas: Areas, fits: list[AreaFit], settings: dict[str, Any]) -> Rows:
    def with_total(values: Array, total: Array) -> Array:
        """The total stays the direct estimate."""
        return np.concatenate([values, total[len(direct.domains.keys) :]])

    def smoothed(name: str, total: Array) -> Array:
        return with_total(np.column_stack([getattr(fit, name) for fit in fits]), total)

    def carried(values: Array, blank: float = np.nan) -> Array:
        return with_total(_of_areas(values, areas, blank), values)

    se = smoothed("se", direct.se)
    alone = np.isnan(smoothed("residual", np.zeros(direct.se.shape)))
    basis = np.full(se.shape, "model-based", object)
    basis[len(areas.direct) :] = "direct"
    extras = {
        "direct": carried(direct.estimate),
        "direct_se": carried(direct.se),
        "direct_weight": smoothed("direct_weight", np.ones(direct.se.shape)),
        **{name: carried(values) for name, values in direct.extras.items()},
        "basis": basis,
    }
    terms = ", ".join([*filter(None, [settings["within"]]), *map(str, settings["covariates"])])
    models, level = " and ".join(settings["models"]), direct.settings["level"]
    percent, scaled = f"{100 * level:g}%", settings["benchmark"]
    english = f"Model: {models}" + f" on {terms}" * bool(terms) + ", benchmarked" * scaled
    portuguese = f"Modelo: {models}" + f" em {terms}" * bool(terms) + ", com ajuste" * scaled
    english, portuguese = f"{english}; {percent} intervals.", f"{portuguese}; IC de {percent}."
    total_note = [
        Note("The total is the direct estimate.", "O total é a estimativa direta.")
    ] * direct.domains.has_total
    return replace(
        direct,
        title=Note(
            f"{direct.title} (model-based)", f"{direct.title.portuguese} (baseada em modelo)"
        ),
        domains=replace(areas.domains, has_total=direct.domains.has_total),
        estimate=smoothed("estimate", direct.estimate),
        covariance=np.where(np.eye(len(fits)), se[:, :, None] ** 2, np.nan),
        se=se,
        lower=smoothed("lower", direct.lower),
        upper=smoothed("upper", direct.upper),
        df=with_total(
            np.full(len(areas.direct), float(np.sum(areas.direct >= 0) - areas.x.shape[1])),
            direct.df,
        ),
        deff=np.full(se.shape, np.nan),
        n=carried(direct.n, 0),
        trials=carried(direct.trials),
        weight=carried(direct.weight),
        flagged=(FlaggedRows(Flag.MODEL_ONLY, "", alone),) * bool(alone.any()),
        extras=extras,
        notes=(
            MODEL_BASED,
            Note(english, portuguese),
            *total_note,
            *(n for n in direct.notes if not n.startswith(("Intervals", "Quantities"))),
        ),
        settings={**direct.settings, "interval": "model", "smooth": settings},
    )


def _diagnostics(rows: Rows, areas: Areas, fits: list[AreaFit]) -> dict[str, pd.DataFrame]:
    terms, count = [*areas.x.columns, "sd of areas"], len(areas.direct)
    coefficients = pd.concat(
        [
            pd.DataFrame(
                {
                    **quantity.labels,
                    "term": terms,
                    "estimate": [*fit.coefficients, fit.area_sd],
                    "se": [*np.sqrt(np.abs(fit.coefficient_covariance.diagonal())), np.nan],
                }
            )
            for quantity, fit in zip(rows.quantities, fits, strict=True)
        ],
        ignore_index=True,
    )

    def by_area(**columns: Array) -> pd.DataFrame:
        flat = {name: values[:count].ravel() for name, values in columns.items()}
        return areas.domains.by_domain({**rows.label_columns(count), **flat}, len(fits))

    regression, residual = (
        np.column_stack([getattr(fit, name) for fit in fits]) for name in ("regression", "residual")
    )
    direct = rows.extras["direct"]
    return {
        "coefficients": coefficients,
        "residuals": by_area(direct=direct, regression=regression, residual=residual),
        "shrinkage": by_area(
            direct=direct,
            smoothed=rows.estimate,
            direct_se=rows.extras["direct_se"],
            se=rows.se,
            direct_weight=rows.extras["direct_weight"],
        ),
    }
