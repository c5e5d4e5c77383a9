"""A command's help, in sections, with the common flags and an example first."""

import textwrap
from typing import Any

import click

from brassvar.cli import flags

_COMMON = [
    "preset",
    "weight",
    "strata",
    "psu",
    "count",
    "by",
    "where",
    "indicator",
    "combine",
    "missing",
    "output",
    "lang",
]
_ANSWERS = ("age", "born", "dead", "surviving", "invalid", "blank", "config", "second", "deaths")
_ANALYSIS = "Comparisons, trends and smoothing"
_ORDER = ("Common", "Input", "Design", "Method", _ANALYSIS, "Output", "Review")
DESIGN = "--weight weight --strata stratum --psu psu"


def _section(name: str, required: bool) -> str:
    if name in _COMMON or required:
        return "Common"
    if name in _ANSWERS or name.startswith(("second", "deaths")):
        return "Input"
    # In this order, since the later sets hold the earlier.
    for title, names in (
        ("Design", flags.DESIGN.names + flags.ADJUSTMENTS.names),
        ("Input", flags.INPUT.names),
        ("Review", [*flags.REVIEW.names, "engine", "help"]),
        (_ANALYSIS, flags.ANALYSIS.names),
        ("Output", flags.OUTPUT.names),
    ):
        if name in names:
            return title
    return "Method"


class Command(click.Command):
    def __init__(self, *arguments: Any, example: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.example = f"brassvar {self.name} {example}".strip()

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Example"):
            lines = textwrap.wrap(self.example, 74, break_on_hyphens=False)
            formatter.write("  " + " \\\n      ".join(lines) + "\n")
        sections: dict[str, list[tuple[str, str]]] = {title: [] for title in _ORDER}
        options = [param for param in self.get_params(ctx) if isinstance(param, click.Option)]
        for option in sorted(
            options, key=lambda o: _COMMON.index(o.name) if o.name in _COMMON else -1
        ):
            if record := option.get_help_record(ctx):
                name = "help" if "--help" in option.opts else str(option.name)
                sections[_section(name, option.required)].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records, col_max=26)
