"""Estimates against the time that they refer to."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from brassvar.columns import Array
from brassvar.errors import BrassvarError, warn
from brassvar.report.figures.figure import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    Chart,
    chart,
    literal,
    tidy,
    usual_range,
)
from brassvar.report.style import Styled, main_quantity

_MOST_PANELS = 30
_PANELS_OF_MANY = 12
COLOURS = (BLUE, ORANGE, GREEN, "#8c4a9e", "#b3312c", "#1f9bb5", "#8a6d1d", "#d1619b", GREY)


def trend(styled: Styled, places: Sequence[int] | None) -> Chart:
    rows, say = styled.rows, styled.say
    if "years_ago" not in rows.extras:
        raise BrassvarError(
            "These estimates have no reference dates. Use a method that gives them: trussell, "
            "palloni-heligman, time-since-first-birth, mac, a birth history, or orphanhood."
        )
    if rows.mixes_indicators:
        raise BrassvarError(
            "These estimates are of different ages, so a line through them is no trend. Estimate "
            "one index, such as indicator='q5', before you smooth or save it."
        )
    if not rows.indicators_known:
        warn(
            "The table does not say what it measures. If it holds q(x) at different ages, this "
            "figure is no trend. A result that is saved as JSON or Parquet keeps its description."
        )
    title, dated = say(rows.title), "date" in rows.extras
    if places is None:
        places = range(len(rows.domains))
        if len(places) > _MOST_PANELS:
            places = np.argsort(-rows.n.sum(axis=1), kind="stable")[:_PANELS_OF_MANY].tolist()
            count = len(rows.domains.keys)
            title += f" ({say('the {} largest samples of {} domains', len(places), count)})"
    across = min(len(places), 4)
    down = math.ceil(len(places) / across)
    figure = chart(styled, title, 4.5 if down == 1 else 1 + 1.45 * down)
    panels = figure.subplots(down, across, sharey=True, sharex=True, squeeze=False).ravel()
    time = rows.extras["date" if dated else "years_ago"]
    estimate, lower, upper = map(styled.shown, (rows.estimate, rows.lower, rows.upper))
    main, lines = main_quantity(rows, None), _lines(styled)
    in_lines = np.concatenate(list(lines.values()))
    for axes, place in zip(panels, places, strict=False):
        tidy(axes, say)
        for (name, members), colour in zip(lines.items(), cycle(COLOURS)):
            line = members[np.argsort(time[place, members])]
            axes.fill_between(
                time[place, line],
                lower[place, line],
                upper[place, line],
                color=colour,
                alpha=0.18,
                lw=0,
            )
            axes.plot(
                time[place, line],
                estimate[place, line],
                "o-",
                color=colour,
                ms=3,
                lw=1.2,
                label=name,
            )
        if len(places) == 1 and not rows.quantities[main].line:
            for q in in_lines:
                axes.annotate(
                    literal(styled.starred[q]),
                    (time[place, q], estimate[place, q]),
                    (0, 7),
                    textcoords="offset points",
                    ha="center",
                    fontsize=8,
                )
        axes.set_title(literal(styled.names[place], 22 if across > 2 else 40), fontsize=9)
        axes.tick_params(labelsize=8)
        axes.locator_params(axis="x", nbins=12 // across, integer=True)
    for spare in range(len(places), len(panels)):
        panels[spare].set_visible(False)
        panels[spare - across].tick_params(labelbottom=True)
    panels[0].xaxis.set_inverted(not dated)
    drawn = estimate[list(places)][:, in_lines]
    if len(places) > 1 and (drawn > 0).any():
        # One tiny domain's band or estimate would otherwise flatten every panel.
        low, high = usual_range(drawn)
        drawn = drawn[(drawn >= low) & (drawn <= high)]
        bottom, top = panels[0].get_ylim()
        cap = min(top, 1.6 * np.nanmax(drawn))
        panels[0].set_ylim(max(bottom, min(np.nanmin(drawn), 0) - 0.03 * cap), cap)
    if len(lines) > 1:
        panels[0].legend(frameon=False, fontsize=8)
    label = say("Date" if dated else "Years before the survey")
    if len(places) == 1 and styled.groups:
        label += f"\n({say('Points are labelled by')} {styled.groups.lower()})"
    for caution in {q.caution for q in rows.quantities if q.caution}:
        label += f"\n{'* ' if len(places) == 1 and styled.groups else ''}{say(caution)}"
    figure.supxlabel(label + "\n" * len(figure.texts[:-1]), fontsize=9)
    figure.supylabel(styled.with_unit("Estimate", main), fontsize=10)
    return figure


def _lines(styled: Styled) -> dict[str, Array]:
    """Those that share an axis with the main quantity. Of several families, only its indicator."""
    rows, lines = styled.rows, {}
    main = rows.quantities[main_quantity(rows, None)].measures
    several_families = "family" in rows.labels and rows.labels["family"].nunique() > 1
    for labels, members in rows.lines:
        first = rows.quantities[members[0]]
        if first.measures == main or (first.measures.unit == main.unit and not several_families):
            name = first.line or labels.get("sex") or (first.heading if labels else "")
            lines[styled.say.heading(name)] = members
    return lines
