"""`result.plot`: the figures of a result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from brassvar.choices import Lang
from brassvar.errors import BrassvarError, choose, warn_no_effect
from brassvar.inference.comparisons.matching import matched_domains
from brassvar.inference.estimates import Estimates
from brassvar.inference.rows import Rows
from brassvar.notes import Topic, about
from brassvar.report.figures import agreement_plots, precision_plots, time_plots
from brassvar.report.figures.figure import Chart
from brassvar.report.figures.maps import choropleth
from brassvar.report.grades import Grades, gradable_cv
from brassvar.report.style import Styled, main_quantity

_MOST_BOXES = 20
_MOST_FITS = 4


@dataclass(frozen=True, repr=False)
class Plots:
    """Each method returns a matplotlib Figure. A quantity is named by its heading, as "q(5)"."""

    _result: Estimates

    def ranked(self, quantity: str | None = None, *, lang: Lang = "en") -> Chart:
        """Domains in order of one estimate, with their intervals."""
        rows = self._result._rows
        return precision_plots.ranked(Styled.of(rows, lang=lang), main_quantity(rows, quantity))

    def cv(self, *, grades: Grades = "ibge", lang: Lang = "en") -> Chart:
        """The domains' CVs for each quantity, as dots or a box plot, with the grades' limits."""
        return precision_plots.cv_boxes(Styled.of(self._result._rows, grades, lang=lang))

    def trend(self, domains: Any = None, *, lang: Lang = "en") -> Chart:
        """Estimates against the time they refer to, for one domain, a list, or all that fit.

        q(x) is shown as q(5), and women's survival as 45q15.
        """
        rows, places = self._result._over_time()._rows, None
        if domains is not None:
            named = domains if isinstance(domains, list) and domains else [domains]
            places = [rows.domains.position(domain) for domain in named]
        return time_plots.trend(Styled.of(rows, lang=lang), places)

    def map(
        self, shapes: Any, key: str | None = None, *, quantity: str | None = None, lang: Lang = "en"
    ) -> Chart:
        """One estimate by area, in fifths, with imprecise areas hatched. Needs the `maps` extra.

        Args:
            shapes: A GeoJSON, GeoPackage or shapefile, or a GeoDataFrame.
            key: Its column of the areas' codes or names; by default named as in `by`.
        """
        rows = self._result._rows
        return choropleth(Styled.of(rows, lang=lang), main_quantity(rows, quantity), shapes, key)

    def against(
        self,
        other: Estimates,
        *,
        what: Literal["estimate", "se"] = "estimate",
        quantity: str | None = None,
        through_origin: bool = False,
        labels: Sequence[str] | None = None,
        lang: Lang = "en",
    ) -> Chart:
        """This result (y) against another (x), with the identity and least-squares lines.

        Args:
            what: "estimate" or "se".
            quantity: One quantity; by default all.
            through_origin: Fit the line without an intercept.
            labels: The names of this result and of the other.
        """
        if not isinstance(other, Estimates):
            raise BrassvarError(
                f"Give another result to plot against, not a {type(other).__name__}."
            )
        what, ours, theirs = (
            choose("what", what, ("estimate", "se")),
            self._result._rows,
            other._rows,
        )
        styled, (first, second) = Styled.of(ours, lang=lang), matched_domains(ours, theirs)
        kept = first < len(ours.domains.keys)  # the total is no independent point
        columns = slice(None) if quantity is None else [main_quantity(ours, quantity)]
        y, x = (
            (getattr(rows, what) * ours.scale)[places[kept]][:, columns].ravel()
            for rows, places in ((ours, first), (theirs, second))
        )
        title = styled.with_unit("Estimate" if what == "estimate" else "Standard error")
        labels = labels or [
            styled.say(
                (about(rows.notes, Topic.MODEL_BASED, Topic.METHOD) or rows.notes or [rows.title])[
                    0
                ]
            ).rstrip(".")
            for rows in (ours, theirs)
        ]
        title = f"{title}: {quantity}" if quantity else title
        return agreement_plots.against(styled, x, y, title, labels, through_origin)

    def fit(self, domain: Any = None, *, lang: Lang = "en") -> Chart:
        """For `completeness`: the growth balance line, and completeness by age.

        For Gompertz fertility: the F and P points.
        For a smoothed result: direct against smoothed estimates, and the residuals.
        """
        rows = self._result._rows
        if "residuals" in self._result._diagnostics:
            warn_no_effect({"domain": domain is not None}, "on a smoothed result")
            return _smoothing_fit(self._result, Styled.of(rows, lang=lang))
        if "points" not in self._result.diagnostics():
            raise BrassvarError(
                "plot.fit is for completeness, Gompertz and smoothed results. Try ranked or cv."
            )
        points, styled = self._result.diagnostics()["points"], Styled.of(rows, lang=lang)
        return agreement_plots.points_fit(styled, points, rows.domains.position(domain))

    def __repr__(self) -> str:
        return "Plots: ranked(), cv(), trend(), map(shapes), against(other), fit()"


def _smoothing_fit(result: Estimates, styled: Styled) -> Chart:
    place = main_quantity(styled.rows, None)
    residuals = result._diagnostics["residuals"]["residual"].to_numpy()
    return agreement_plots.smoothing_fit(styled, place, residuals[place :: len(styled.headings)])


def standard_charts(
    result: Estimates, styled: Styled, lead: Styled, points: pd.DataFrame | None
) -> tuple[list[Chart], list[Chart]]:
    """The figures that open a report, and the others. `lead` holds the figure it leads with."""
    rows = styled.rows
    first: list[Chart] = []
    others: list[Chart] = []
    place, count = main_quantity(lead.rows, None), len(rows.domains.keys)
    if styled.shapes is not None:
        first.append(choropleth(lead, place, styled.shapes, styled.key))
    index = result._over_time()._rows if "years_ago" in rows.extras else None
    if index and _shows_a_trend(index):
        hidden = styled.hidden
        if count > 1 and index.domains.has_total and not first:
            first.append(
                time_plots.trend(Styled(index, styled.say, None, None, also_hidden=hidden), [count])
            )
        chart = time_plots.trend(Styled(index, styled.say, None, None, also_hidden=hidden), None)
        (others if first else first).append(chart)
    if count > 1 and np.isfinite(lead.shown(lead.rows.estimate)[:count, place]).any():
        (others if first else first).insert(0, precision_plots.ranked(lead, place))
    if (
        count > 1
        and styled.scale
        and 1 < len(rows.quantities) <= _MOST_BOXES
        and np.isfinite(gradable_cv(rows)[:count]).any()
    ):
        others.append(precision_plots.cv_boxes(styled))
    if "residuals" in result._diagnostics and not styled.hidden.any():
        others.append(_smoothing_fit(result, styled))
    if points is not None:
        last = range(len(rows.domains))[-_MOST_FITS:]
        (others if first else first).extend(
            agreement_plots.points_fit(styled, points, i) for i in last
        )
    return first, others


def _shows_a_trend(rows: Rows) -> bool:
    several_times = len(rows.quantities) > len(rows.lines)
    return several_times and rows.indicators_known and not rows.mixes_indicators
