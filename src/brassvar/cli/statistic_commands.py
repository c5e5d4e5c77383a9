"""Commands for totals, means and ratios."""

from typing import Any

import click

import brassvar as bv
from brassvar.cli import flags
from brassvar.cli.flags import COLUMNS, Flags, flag
from brassvar.cli.running import run

OF_COLUMNS = Flags(
    flag("--columns", "The columns to estimate.", COLUMNS, required=True), flags.INTERVAL
)
RATIO = Flags(
    flag("--numerator", "A list is summed.", COLUMNS, required=True),
    flag("--denominator", "A list is summed.", COLUMNS, required=True),
    flags.INTERVAL,
)


@Flags(OF_COLUMNS, flags.COMMON)
@click.command()
def totals(**values: Any) -> None:
    """Weighted totals."""
    run(values, bv.totals, OF_COLUMNS.given(values), values["columns"])


@Flags(OF_COLUMNS, flags.COMMON)
@click.command()
def mean(**values: Any) -> None:
    """Weighted means."""
    run(values, bv.mean, OF_COLUMNS.given(values), values["columns"])


@Flags(RATIO, flags.COMMON)
@click.command()
def ratio(**values: Any) -> None:
    """The ratio of two weighted totals."""
    run(values, bv.ratio, RATIO.given(values), [*values["numerator"], *values["denominator"]])


COMMANDS = (totals, mean, ratio)
