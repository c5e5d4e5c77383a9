"""Blocks as Markdown, LaTeX and HTML. Users' text is escaped in each."""

import re
import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import pandas as pd

from brassvar.errors import printable
from brassvar.report.language import Language
from brassvar.report.tables.blocks import Block

_LATEX = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
    # After a row's end, these would be read as its options.
    "[": "{[}", "]": "{]}", "*": "{*}",
    **{character: f"\\{character}" for character in "&%$#_{}"},
}  # fmt: skip
# pandas otherwise cuts long tables short, even in LaTeX.
_WHOLE_TABLE = (
    *("styler.render.max_elements", sys.maxsize),
    *("styler.render.max_rows", None),
    *("styler.render.max_columns", None),
)
_TEXT_WIDTH = 345  # points
_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


def markdown(title: str, blocks: Sequence[Block], notes: Sequence[str], say: Language) -> str:
    from tabulate import tabulate

    parts = [f"## {_for_markdown(title)}"]
    for block in blocks:
        head, body = _grid(block, say, _for_markdown, "{} {}")
        sides = ["left"] * len(block.label_headers) + ["right"] * len(block.headers)
        grid = tabulate(body, head, "pipe", disable_numparse=True, colalign=sides if body else None)
        parts += [f"### {_for_markdown(block.title)}", grid] if block.title else [grid]
    return "\n\n".join([*parts, *map(_for_markdown, notes)]) + "\n"


def latex(title: str, blocks: Sequence[Block], notes: Sequence[str], say: Language) -> str:
    grids = [
        _grid(block, say, _for_latex, r"{}\rlap{{\textsuperscript{{{}}}}}") for block in blocks
    ]
    size, gap = _type_that_fits(blocks, say)
    # A group keeps the smaller type and narrower gaps to these tables.
    parts = [
        "% Needs \\usepackage{booktabs,longtable}",
        rf"\begingroup{size}\setlength{{\tabcolsep}}{{{gap}pt}}",
    ]
    for block, (head, body) in zip(blocks, grids, strict=True):
        styler = pd.DataFrame(body, columns=range(len(head))).style.hide(axis="index")
        caption = _for_latex(": ".join(filter(None, [title, block.title])))
        styler.relabel_index([h.replace("{", "{{").replace("}", "}}") for h in head], axis=1)
        with pd.option_context(*_WHOLE_TABLE):
            table = styler.to_latex(
                environment="longtable",
                hrules=True,
                caption=caption,
                column_format="l" * len(block.label_headers) + "r" * len(block.headers),
            )
        parts.append(table.replace("{Continued on next page}", f"{{{say('Continued')}}}"))
    footnotes = (rf"\noindent{{\footnotesize {_for_latex(note)}\par}}" for note in notes)
    return "\n".join([*parts, r"\endgroup", *footnotes]) + "\n"


def _type_that_fits(blocks: Sequence[Block], say: Language) -> tuple[str, int]:
    """The largest size, and gap between columns, for the text width of LaTeX's article."""
    grids = [_grid(block, say, str, "{}") for block in blocks]
    widths = [
        [max(map(len, column)) for column in zip(head, *body, strict=True)] for head, body in grids
    ]
    for size, digit_width, gap in (
        (r"\small", 4.6, 6),
        (r"\footnotesize", 4.2, 4),
        (r"\scriptsize", 3.9, 3),
    ):
        if all(digit_width * sum(own) + 2 * gap * len(own) <= _TEXT_WIDTH for own in widths):
            return size, gap
    return r"\tiny", 3


def html(template: str, say: Language, **values: Any) -> str:
    return str(_templates().get_template(template).render(say=say, **values))


@cache
def _templates() -> Any:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("brassvar.report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def _grid(
    block: Block, say: Language, escape: Callable[[str], str], marked: str
) -> tuple[list[str], list[list[str]]]:
    body = [
        [
            *map(escape, labels),
            *(marked.format(n, escape(mark)) if mark else n for n, mark in cells),
        ]
        for labels, cells in zip(block.labels_once, block.cells(say), strict=True)
    ]
    return [escape(text) for text in (*block.label_headers, *block.headers)], body


def _for_markdown(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|#~$])", r"\\\1", printable(text))
    return escaped.translate(str.maketrans(_ENTITIES))


def _for_latex(text: str) -> str:
    # LaTeX would join -- into a dash, and pair quotation marks.
    escaped = printable(text).translate(str.maketrans(_LATEX))
    return re.sub(r"([-'`,!?])(?=[-'`,])", r"\1{}", escaped)
