"""Maps of one quantity: its estimates, or the probability that it exceeds a threshold."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from brassvar.answers.shapes import matched, read_shapes
from brassvar.columns import Array
from brassvar.errors import BrassvarError
from brassvar.notes import Note
from brassvar.report.figures.figure import Chart, chart, literal
from brassvar.report.grades import gradable_cv
from brassvar.report.style import Styled

# Above IBGE's grade C.
IMPRECISE_CV = 0.3
_CLASSES = 5
_CHANCES = (0, 0.05, 0.2, 0.8, 0.95, 1)
_NO_ESTIMATE = "#d9dcdf"


def choropleth(styled: Styled, place: int, shapes: Any, key: str | None) -> Chart:
    """In fifths."""
    rows, say, shapes = styled.rows, styled.say, read_shapes(shapes)
    domain, first_of_area = matched(rows.domains, shapes, key)
    values = np.where(domain >= 0, styled.shown(rows.estimate)[domain, place], np.nan)
    known = np.isfinite(values)
    if not known.any():
        raise BrassvarError("No area of the map has an estimate to show.")
    edges = np.unique(np.quantile(values[known & first_of_area], np.linspace(0, 1, _CLASSES + 1)))
    edges = np.repeat(edges, 2) if len(edges) == 1 else edges
    figure = chart(styled, styled.titled(place), _height(shapes), 8, styled.time(place))
    axes = figure.subplots()
    texts = [say.number(edge, rows.quantities[place].decimals) for edge in edges]
    colours = colormaps["YlOrRd"](np.linspace(0.08, 0.9, len(edges) - 1))
    keys = _painted(axes, shapes, values, edges, texts, colours)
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
    _legend(figure, styled, keys, styled.with_unit("Estimate", place), ~known & first_of_area)
    return figure


def probability_map(
    styled: Styled, place: int, shapes: Any, key: str | None, probability: Array, title: Note
) -> Chart:
    """`probability` has a value for each area."""
    shapes = read_shapes(shapes)
    domain, first_of_area = matched(styled.rows.domains, shapes, key)
    values = np.where((domain >= 0) & ~styled.hidden[domain, place], probability[domain], np.nan)
    figure = chart(
        styled, styled.titled(place), _height(shapes), 8, [styled.say(title), *styled.time(place)]
    )
    texts = list(map(styled.say.percent, _CHANCES))
    colours = colormaps["RdBu_r"](np.linspace(0.15, 0.85, len(_CHANCES) - 1))
    keys = _painted(figure.subplots(), shapes, values, np.array(_CHANCES), texts, colours)
    _legend(figure, styled, keys, styled.say("Probability"), np.isnan(values) & first_of_area)
    return figure


def _height(shapes: Any) -> float:
    west, south, east, north = shapes.total_bounds
    return float(np.clip(1.3 + 5.7 * (north - south) / (east - west), 3.5, 7))


def _painted(
    axes: Any, shapes: Any, values: Array, edges: Array, texts: list[str], colours: Array
) -> list[Patch]:
    """Returns the legend's keys, highest first."""
    filled = colours[np.searchsorted(edges[1:-1], np.nan_to_num(values))]
    filled[np.isnan(values)] = to_rgba(_NO_ESTIMATE)
    drawn = ~(shapes.geometry.isna() | shapes.geometry.is_empty).to_numpy()
    axes.set_axis_off()
    shapes[drawn].plot(
        ax=axes,
        color=filled[drawn],
        edgecolor="white",
        linewidth=0.5 if len(shapes) < 500 else 0.05,
    )
    return [
        Patch(color=colour, label=f"{low} \u2013 {high}")
        for colour, low, high in zip(colours, texts, texts[1:], strict=False)
    ][::-1]


def _legend(figure: Any, styled: Styled, keys: list[Patch], title: str, missing: Array) -> None:
    """In one column, so that it reads in order."""
    if missing.any():
        label = styled.say("{} without an estimate", int(missing.sum()))
        keys = [*keys, Patch(color=_NO_ESTIMATE, label=label)]
    figure.legend(
        handles=keys,
        title=literal(title),
        loc="outside right center",
        frameon=False,
        fontsize=9,
        alignment="left",
    )
