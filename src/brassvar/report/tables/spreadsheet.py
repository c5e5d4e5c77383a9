"""An Excel workbook: a sheet for each block, the full data, and the settings."""

import math
import re
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from brassvar.errors import BrassvarError
from brassvar.report.tables.blocks import NOT_AVAILABLE, SUPPRESSED, Block
from brassvar.report.tables.table import Table

_MOST_ROWS = 1_048_576 - 100
_HEADER_ROW = 2


def write_workbook(
    path: Path, table: Table, frame: pd.DataFrame, record: list[tuple[str, str]]
) -> None:
    if len(frame) > _MOST_ROWS:
        raise BrassvarError(
            f"{len(frame):,} rows are more than a sheet holds. Save as .csv or .parquet."
        )
    say = table._say
    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
            style = cache(lambda **properties: book.add_format(properties))
            for block in table._blocks:
                name = re.sub(r"[\[\]:*?/\\]", " ", block.title.partition(",")[0] or say("Tables"))
                _write_block(book.add_worksheet(name[:31]), style, table, block)
            _write_frame(book.add_worksheet(say("Data")), style, frame)
            sheet = book.add_worksheet(say("Settings"))
            sheet.set_column(0, 0, 26)
            sheet.set_column(1, 1, 100)
            for row, (name, value) in enumerate(record):
                sheet.write_string(row, 0, name, style(bold=True))
                sheet.write_string(row, 1, value)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from error


def _write_block(sheet: Any, style: Any, table: Table, block: Block) -> None:
    first = len(block.label_headers)
    sheet.freeze_panes(_HEADER_ROW + 1, first)
    for column in range(first):
        longest = max((len(labels[column]) for labels in block.labels), default=0)
        sheet.set_column(column, column, min(max(longest, 10) + 2, 50))
    sheet.set_column(first, first + len(block.headers), 14)
    sheet.write_string(0, 0, table.title, style(bold=True))
    sheet.write_string(1, 0, block.title, style(italic=True))
    for column, header in enumerate([*block.label_headers, *block.headers]):
        side = "left" if column < first else "right"
        sheet.write_string(_HEADER_ROW, column, header, style(bold=True, bottom=1, align=side))
    grouped = [block.is_grouped(column) for column in range(len(block.headers))]
    for place, labels in enumerate(block.labels):
        row, bold = _HEADER_ROW + 1 + place, block.has_total and place == len(block.labels) - 1
        for column, label in enumerate(labels):
            sheet.write_string(row, column, label, style(bold=bold))
        cells = (values[place].tolist() for values in (block.numbers, block.decimals, block.marks))
        for column, (number, decimals, mark, group) in enumerate(
            zip(*cells, grouped, strict=True), first
        ):
            if math.isfinite(number):
                shown = _number_format(decimals, mark, group)
                sheet.write_number(row, column, number, style(bold=bold, num_format=shown))
            else:
                text = "inf" if math.isinf(number) else f"{NOT_AVAILABLE} {mark}".strip()
                sheet.write_string(
                    row, column, mark if mark == SUPPRESSED else text, style(align="right")
                )
    for row, note in enumerate(table.notes, _HEADER_ROW + 2 + len(block.labels)):
        sheet.write_string(row, 0, note, style(font_size=9))


def _number_format(decimals: int, mark: str, grouped: bool) -> str:
    """The mark is part of the format, so that the cell stays a number."""
    digits = ("#,##0" if grouped else "0") + ("." + "0" * decimals if decimals else "")
    return f'{digits}" {mark.replace(chr(34), chr(39))}"' if mark else digits


def _write_frame(sheet: Any, style: Any, frame: pd.DataFrame) -> None:
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, frame.shape[1], 13)
    for column, name in enumerate(frame.columns):
        sheet.write_string(0, column, str(name), style(bold=True, bottom=1))
    for row, values in enumerate(frame.itertuples(index=False), 1):
        for column, value in enumerate(values):
            # Excel keeps 15 digits, so longer ids go as text.
            if isinstance(value, float | int) and not isinstance(value, bool) and abs(value) < 1e15:
                sheet.write_number(row, column, value)
            elif not pd.isna(value) and value != "":
                sheet.write_string(row, column, str(value))
