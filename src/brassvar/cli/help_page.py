"""A command's help, in sections, with the common flags and an example first."""

import textwrap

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
_DESIGN = "--weight weight --strata stratum --psu psu"
EXAMPLES = {
    "demo": "demo --combine 20,25,30 -o report.html",
    "mortality": f"mortality women.csv {_DESIGN} --by uf",
    "life-table": f"life-table women.csv {_DESIGN}",
    "previous-birth": "previous-birth women.csv --weight weight --dead previous_dead",
    "fertility": "fertility censo2010 --preset census-2010 --indicator tfr --by uf",
    "orphanhood": "orphanhood censo2010 --preset census-2010 --mean-age 27",
    "death-rates": "death-rates counts.csv --count second --life-table",
    "completeness": "completeness counts.csv --count first --second-count second --dates 2000,2010",
    "birth-history": f"birth-history histories.csv {_DESIGN} --brass",
    "population": "population counts.csv --count second --indicator dependency",
    "stable-population": f"stable-population women.csv {_DESIGN}",
    "totals": "totals women.csv --weight weight --columns born,dead",
    "mean": "mean women.csv --weight weight --columns born --by uf",
    "ratio": "ratio women.csv --weight weight --numerator dead --denominator born",
    "results": "results states.json --equality-test",
    "inspect": "inspect censo2010 --preset census-2010",
    "presets": "presets",
    "formula": "formula fertility --method pf --indicator tfr --latex",
}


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
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Example"):
            lines = textwrap.wrap(
                f"brassvar {EXAMPLES[str(self.name)]}", 74, break_on_hyphens=False
            )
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
