"""Choosing the reader for one file. Each loads its library only when it is needed."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from brassvar.columns import ALL_COLUMNS, SOURCES, TEXT, has_column
from brassvar.errors import BrassvarError, listed, warn_no_effect
from brassvar.io.files.file import PACKAGES, PARQUET, WORKBOOKS, File
from brassvar.io.fixed_width.layout import Layout
from brassvar.io.formats.saved_results import read_saved_result
from brassvar.io.options import Options


def read_file(
    file: File, options: Options, layout: Layout | None = None, *, narrow: bool = False
) -> pd.DataFrame:
    if not file.head(1):
        raise BrassvarError(f"{file.name} is empty. Check that it was saved or copied whole.")
    available: list[str] = []
    options = replace(options, seen=available).without([name for name, _ in file.partition])
    if options.hints and not file.is_text:
        options = replace(options, encoding=None)
    if layout:
        if not file.is_text:
            raise BrassvarError(
                f"layout= is for fixed-width text, and {file.name} is none. Omit it."
            )
        from brassvar.io.fixed_width.fields import read_fixed_width

        data = read_fixed_width(file, layout, options, narrow=narrow)
    elif file.suffix in PACKAGES:
        from brassvar.io.formats.packages import read_package

        data = read_package(file, options)
    elif file.suffix in WORKBOOKS:
        from brassvar.io.formats.workbook import read_workbook

        data = read_workbook(file, options)
    elif file.suffix == ".json":
        data = read_saved_result(file, options)
    elif file.suffix in PARQUET:
        from brassvar.io.formats.parquet import read_parquet

        data = read_parquet(file, options)
    else:
        from brassvar.io.formats.delimited import read_delimited

        data = read_delimited(file, options)
    if len(data) == 0:
        raise BrassvarError(f"{file.name} has column names but no records. Check its export.")
    for name, value in file.partition:
        if not has_column(data.columns, name):
            data[name] = _partition_value(value).take(np.zeros(len(data), np.intp))
    if len(available) > data.shape[1]:
        data.attrs[ALL_COLUMNS] = "\n".join(available)  # as text, which pandas copies quickly
    data.attrs[SOURCES] = [file.stamp]
    return data


def warn_of_unread_options(options: Options, files: list[File], fixed_width: bool) -> None:
    if options.hints:
        return
    delimited = not fixed_width and any(file.is_text for file in files)
    suffixes = {file.suffix for file in files}
    read_by_some = {
        "sheet": bool(suffixes & set(WORKBOOKS)),
        "delimiter": delimited,
        "trimmed": fixed_width,
        "decimal": not fixed_width,
        "encoding": bool(suffixes - {*WORKBOOKS, *PARQUET}),
    }
    unread = {n: getattr(options, n) is not None and not read for n, read in read_by_some.items()}
    warn_no_effect(unread, f"on {listed(file.name for file in files)}")


def _partition_value(text: str) -> Any:
    from brassvar.io.tables.cells import Cells

    if text == "NA":  # a folder's name is always a value
        return pd.array([text], TEXT)
    return Cells.of(["" if text == "__HIVE_DEFAULT_PARTITION__" else text]).typed(".")
