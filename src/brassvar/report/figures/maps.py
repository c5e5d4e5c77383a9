"""A choropleth map of one quantity."""

import os
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from brassvar.answers.keys import rows_of
from brassvar.columns import Array, column
from brassvar.errors import BrassvarError, counted, listed, warn
from brassvar.report.figures.figure import Chart, chart, literal
from brassvar.report.grades import gradable_cv
from brassvar.report.style import Styled

# Above IBGE's grade C.
IMPRECISE_CV = 0.3
_CLASSES = 5
_NO_ESTIMATE = "#d9dcdf"


def choropleth(styled: Styled, place: int, shapes: Any, key: str | None) -> Chart:
    rows, say = styled.rows, styled.say
    shapes = _read(shapes)
    domain, first_of_area = _matched(styled, shapes, key)
    values = np.where(domain >= 0, styled.shown(rows.estimate)[domain, place], np.nan)
    known = np.isfinite(values)
    if not known.any():
        raise BrassvarError("No area of the map has an estimate to show.")
    edges = np.unique(np.quantile(values[known & first_of_area], np.linspace(0, 1, _CLASSES + 1)))
    edges = np.repeat(edges, 2) if len(edges) == 1 else edges
    colours = colormaps["YlOrRd"](np.linspace(0.08, 0.9, len(edges) - 1))
    filled = colours[np.searchsorted(edges[1:-1], np.nan_to_num(values))]
    filled[~known] = to_rgba(_NO_ESTIMATE)

    figure = chart(styled, styled.titled(place), 7, 8, styled.time(place))
    axes = figure.subplots()
    axes.set_axis_off()
    shapes.plot(
        ax=axes, color=filled, edgecolor="white", linewidth=0.5 if len(shapes) < 500 else 0.05
    )
    decimals = rows.quantities[place].decimals
    keys = [
        Patch(
            color=colour, label=f"{say.number(low, decimals)} \u2013 {say.number(high, decimals)}"
        )
        for colour, low, high in zip(colours, edges, edges[1:], strict=False)
    ]
    imprecise = known & ~(gradable_cv(rows)[domain, place] <= IMPRECISE_CV) & bool(styled.scale)
    if imprecise.any():
        hatch: dict[str, Any] = {
            "facecolor": "none",
            "hatch": "/////",
            "edgecolor": "#30363c",
            "linewidth": 0,
        }
        shapes[imprecise].plot(ax=axes, **hatch)
        axes.collections[-1].set_hatch_linewidth(0.4)
        count = int((imprecise & first_of_area).sum())
        label = say("CV above {}, or none ({})", say.percent(IMPRECISE_CV), count)
        keys.append(Patch(label=label, hatch_linewidth=0.4, **hatch))
    if not known.all():
        keys.append(
            Patch(
                color=_NO_ESTIMATE,
                label=say("{} without an estimate", int((~known & first_of_area).sum())),
            )
        )
    figure.legend(
        handles=keys,
        title=literal(styled.with_unit("Estimate", place)),
        loc="outside lower center",
        ncols=4,
        frameon=False,
    )
    return figure


def _read(shapes: Any) -> Any:
    try:
        import geopandas
    except ImportError as error:
        raise BrassvarError(
            'Maps need geopandas. Install it with: pip install "brassvar[maps]"'
        ) from error
    if isinstance(shapes, geopandas.GeoDataFrame):
        return shapes
    if not (isinstance(shapes, str | os.PathLike) and os.path.exists(shapes)):
        raise BrassvarError(
            f"There is no file of shapes {shapes!r}. Give a GeoJSON, GeoPackage or shapefile."
        )
    try:
        found = geopandas.read_file(shapes)
    except (RuntimeError, ValueError) as error:
        raise BrassvarError(f"{shapes} cannot be read as shapes: {error}") from error
    if not isinstance(found, geopandas.GeoDataFrame):
        raise BrassvarError(f"{shapes} holds no shapes. Give a GeoJSON, GeoPackage or shapefile.")
    return found


def _matched(styled: Styled, shapes: Any, key: str | None) -> tuple[Array, Array]:
    """Each shape's domain, or -1; and whether it is its area's first, as each island may be one."""
    domains = styled.rows.domains
    names = [name for name in domains.keys if domains.keys[name].is_unique]
    if not names:
        raise BrassvarError(
            "A map needs one row for each area. Estimate with by= of the areas alone."
        )
    codes = column(pd.DataFrame(shapes), key or names[-1], "key")
    domain = rows_of(domains, pd.DataFrame({names[-1]: codes}))[0]
    absent = [domains.names[i] for i in np.setdiff1d(np.arange(len(domains.keys)), domain)]
    if (domain < 0).all():
        raise BrassvarError(
            f"No key matches: the result has {listed(absent)}, and the shapes have "
            f"{listed(codes)}. "
            "Name the shapes' column of the same codes with key= (--map-key)."
        )
    if absent:
        warn(f"{counted(len(absent), 'domain has', 'domains have')} no shape: {listed(absent)}.")
    first_of_area = ~codes.duplicated().to_numpy()
    if len(unmatched := codes[(domain < 0) & first_of_area]):
        warn(
            f"{counted(len(unmatched), 'shape has', 'shapes have')} no domain: {listed(unmatched)}."
        )
    return domain, first_of_area
