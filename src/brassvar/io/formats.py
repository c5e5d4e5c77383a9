"""Choosing the reader for one file. Each loads its library only when it is needed."""

import pandas as pd

from brassvar.columns import SOURCES
from brassvar.errors import BrassvarError
from brassvar.io.files import PACKAGES, PARQUET, WORKBOOKS, File
from brassvar.io.layout import Layout
from brassvar.io.options import Options


def read_file(
    file: File, options: Options, layout: Layout | None = None, *, narrow: bool = False
) -> pd.DataFrame:
    if not file.head(1):
        raise BrassvarError(f"{file.name} is empty. Check that it was saved or copied whole.")
    if layout:
        if not file.is_text:
            raise BrassvarError(
                f"layout= is for fixed-width text, and {file.name} is none. Omit it."
            )
        from brassvar.io.fixed_width import read_fixed_width

        data = read_fixed_width(file, layout, options, narrow=narrow)
    elif file.suffix in PACKAGES:
        from brassvar.io.packages import read_package

        data = read_package(file, options)
    elif file.suffix in WORKBOOKS:
        from brassvar.io.workbook import read_workbook

        data = read_workbook(file, options)
    elif file.suffix in PARQUET:
        from brassvar.io.parquet import read_parquet

        data = read_parquet(file, options)
    else:
        from brassvar.io.delimited import read_delimited

        data = read_delimited(file, options)
    if len(data) == 0:
        raise BrassvarError(f"{file.name} has column names but no records. Check its export.")
    data.attrs[SOURCES] = [file.stamp]
    return data
