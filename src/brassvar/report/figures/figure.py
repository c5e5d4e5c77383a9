"""What all the figures share."""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from brassvar.columns import Array
from brassvar.errors import printable
from brassvar.notes import Topic, about
from brassvar.report.language import Language
from brassvar.report.style import Styled

BLUE, ORANGE, GREEN, GREY = "#17507d", "#c8641b", "#2e7d5b", "#7d8791"
_FEWEST_TO_JUDGE = 5
_WILD_SPREADS = 6  # times the interquartile range


class Chart(Figure):
    """A figure that needs no pyplot, and so no screen, and still shows in a notebook."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def chart(
    styled: Styled, title: str, height: float = 4.5, width: float = 8.0, time: Sequence[str] = ()
) -> Chart:
    figure = Chart(figsize=(width, height), layout="constrained")
    lines = textwrap.wrap(literal(title, 200), int(11 * width))
    # A figure travels without the table's footnotes.
    lines += [line for sentence in time for line in textwrap.wrap(sentence, int(11 * width))]
    lines += map(styled.say, about(styled.rows.notes, Topic.SIMULATED))
    sources = [literal(styled.say(note), 200) for note in about(styled.rows.notes, Topic.SOURCE)]
    if sources:
        text = textwrap.fill(sources[0], int(16 * width))
        margin = 0.17 * (text.count("\n") + 1.3) / height
        figure.text(0.01, 0.01, text, fontsize=8, color=GREY)
        figure.set_layout_engine("constrained", rect=(0, margin, 1, 1 - margin))
    figure.suptitle("\n".join(lines), fontsize=12)
    return figure


def tidy(axes: Any, say: Language, numeric: str = "xy", grid: str = "y") -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis=grid, color="#e6e9ec")
    axes.set_axisbelow(True)
    for name in numeric:
        marks = FuncFormatter(lambda value, _: say.marks(f"{value:z.10g}"))
        getattr(axes, f"{name}axis").set_major_formatter(marks)


def literal(text: str, longest: int = 40) -> str:
    """Users' text, kept from being read as mathematics."""
    text = printable(text)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def usual_range(values: Array) -> tuple[float, float]:
    """Beyond it lie the wild values, which would squeeze all the others against an axis."""
    known = values[np.isfinite(values)]
    if len(known) < _FEWEST_TO_JUDGE:
        return -np.inf, np.inf
    low, high = np.quantile(known, [0.25, 0.75])
    reach = _WILD_SPREADS * max(high - low, abs(high) / 2) or np.inf
    return float(low - reach), float(high + reach)
