"""Checks on a child mortality result: its consistency, its linearization and its data."""

import warnings
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from brassvar.answers.request import Measure, Request, summed
from brassvar.columns import has_column
from brassvar.demography import published
from brassvar.demography.child.method import ChildMethod
from brassvar.demography.child.model import child_model, sex_tag
from brassvar.demography.child.parts import refitted
from brassvar.demography.people import women
from brassvar.errors import BrassvarError, BrassvarWarning
from brassvar.inference.estimation import fit_model, totals_from
from brassvar.inference.fit import KISH_LIMIT, Fit
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.formula import Evaluated
from brassvar.inference.formulas.model import Quantity, Steps
from brassvar.inference.rows import Rows
from brassvar.variance.engine import Source


def diagnose(
    design: Source, request: Request, method: ChildMethod, fit: Fit
) -> dict[str, pd.DataFrame]:
    compares_families = len(method.families) < 2 and (
        method.multipliers_need_family or method.converts
    )
    if len(method.families) > 1:  # the data are checked once, under the first family
        method = replace(method, families=())
        fit = refitted(fit, method)
    qx = _rows_of(fit, child_model(method).qx)
    tables = {
        "reversals": _reversals(qx, fit.level),
        "denominators": _denominators(fit, method, qx),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BrassvarWarning)  # the estimate has already given them
        tables["answers"] = _answers(design, request, method, fit, qx)
    if compares_families:
        tables["families"] = _families(fit, method)
    return tables


def _rows_of(fit: Fit, quantities: Any, steps: Steps | None = None) -> Rows:
    model = (steps or Steps.continuing(fit.model)).model(fit.model.title, quantities)
    return fit.followed_by(model, "wald").rows()


def _reversals(qx: Rows, level: float) -> pd.DataFrame:
    """Each fall of q(x) from one age to the next, with a one-sided test."""
    labels = [quantity.labels for quantity in qx.quantities]
    pairs = [(a, b) for a, b in pairwise(range(len(labels))) if labels[b]["x"] > labels[a]["x"]]
    young, old = np.array(pairs, int).reshape(-1, 2).T
    change, c = qx.estimate[:, old] - qx.estimate[:, young], qx.covariance
    se = np.sqrt(np.maximum(c[:, old, old] + c[:, young, young] - 2 * c[:, young, old], 0))
    # Without deaths a group's se is 0, and the test would be far too sure.
    testable = (qx.se[:, old] > 0) & (qx.se[:, young] > 0) & (se > 0) & (qx.df > 0)[:, None]
    p_value = special.stdtr(
        np.maximum(qx.df, 1)[:, None], change / np.where(testable, se, np.nan)
    ).ravel()
    n_domains = len(change)
    columns = {
        **{name: np.tile(qx.labels[name].to_numpy()[young], n_domains) for name in qx.labels},
        "next_x": np.tile(qx.labels["x"].to_numpy()[old], n_domains),
        "change": change.ravel(),
        "se": se.ravel(),
        "p_value": p_value,
        "explained": pd.Series(p_value > 1 - level, dtype="boolean").mask(np.isnan(p_value)),
    }
    frame = qx.domains.by_domain(columns, len(pairs))
    return frame[frame["change"] < 0].reset_index(drop=True)


def _denominators(fit: Fit, method: ChildMethod, qx: Rows) -> pd.DataFrame:
    """The CV of the children born, and the bias of D/P to second order: (R var P - cov) / P^2."""
    parts = [(group.dead, group.born) for group in child_model(method).mothers]
    rows = _rows_of(fit, [Quantity(total, {}, total.name) for pair in parts for total in pair])
    dead, born = np.arange(0, 2 * len(parts), 2), np.arange(1, 2 * len(parts), 2)
    size = np.where(rows.estimate[:, born] > 0, rows.estimate[:, born], np.nan)
    proportion, covariance = rows.estimate[:, dead] / size, rows.covariance
    bias = (proportion * covariance[:, born, born] - covariance[:, dead, born]) / size**2
    cv = rows.cv[:, born].ravel()
    columns = {
        **qx.label_columns(len(size)),
        "proportion_dead": proportion.ravel(),
        "cv_born": cv,
        "bias": bias.ravel(),
        "relative_bias": (bias / np.where(proportion > 0, proportion, np.nan)).ravel(),
        "above_limit": cv > KISH_LIMIT,
    }
    return qx.domains.by_domain(columns, len(parts))


def _answers(
    design: Source, request: Request, method: ChildMethod, fit: Fit, qx: Rows
) -> pd.DataFrame:
    """By band: mean parity, sons per daughter born, and the share of women left out."""
    assert request.bands
    bands, estimated, measures = request.bands, fit.estimated, dict(request.measures)
    n_domains, count = len(estimated.totals), len(bands.starts)
    columns = {"duration" if method.by_duration else "mother_age": np.tile(bands.starts, n_domains)}

    def add(
        name: str, wanted: dict[str, Measure], above: list[str], below: str, if_zero: Flag
    ) -> None:
        asked = replace(request, measures=wanted, check_table=None)
        steps = Steps(asked.names)
        quantities = []
        for i in range(1, count + 1):
            part = sum(steps[f"{measure}{i}"] for measure in above)
            symbol = steps.ratio(name, part, steps[f"{below}{i}"], if_zero, "")
            quantities.append(Quantity(symbol, {}, name))
        model = steps.model(fit.model.title, quantities)
        try:
            rows = fit_model(
                totals_from(design, asked), model, fit.scope, "wald", fit.level, {}
            ).rows()
        except BrassvarError as error:
            # These may read columns that the estimate did not, which must not cost the rest.
            columns[f"{name}_error"] = np.full(n_domains * count, str(error))
        else:
            columns[name], columns[f"{name}_se"] = rows.estimate.ravel(), rows.se.ravel()

    sexes = ["both"] if "both" in method.sexes else method.sexes
    born = [f"P{sex_tag(method, sex)}" for sex in sexes]
    add("parity", {"M": women(design.columns, fit.scope)[0], **measures}, born, "M", Flag.NO_WOMEN)
    if "Pm" not in measures or "Pf" not in measures:
        names = {"Pm": "born_male", "Pf": "born_female"}
        measures = {m: summed("born", c) for m, c in names.items() if has_column(design.columns, c)}
    if "Pm" in measures and "Pf" in measures:
        add("sex_ratio", measures, ["Pm"], "Pf", Flag.NO_BIRTHS)
    if "U" in request.measures:
        add("unknown_share", dict(request.measures), ["U"], "M", Flag.NO_WOMEN)
    elif estimated.unknown is not None:
        asked = estimated.unknown + estimated.records[:, :count]
        columns["unknown_share"] = (estimated.unknown / np.where(asked > 0, asked, np.nan)).ravel()
    return qx.domains.by_domain(columns, count)


def _families(fit: Fit, method: ChildMethod) -> pd.DataFrame:
    """The same indicator under each family of the same set, beside its sampling error."""
    rows = fit.rows()
    related = (
        published.COALE_DEMENY
        if method.family in published.COALE_DEMENY
        else published.UNITED_NATIONS
    )
    multipliers = None if method.multipliers == "fixed" else method.multipliers
    estimates = {}
    for family in related:
        formula = child_model(
            replace(method, family=family, families=(), multipliers=multipliers)
        ).model.formula
        estimates[family] = Evaluated(
            formula, formula.outputs, fit.estimated.totals
        ).estimate.ravel()
    spread, se = np.ptp(list(estimates.values()), axis=0), rows.se.flatten()
    columns = {
        **rows.label_columns(len(rows.df)),
        **estimates,
        "range": spread,
        "se": se,
        "range_over_se": spread / np.where(se > 0, se, np.nan),
    }
    return rows.domains.by_domain(columns, len(rows.quantities))
