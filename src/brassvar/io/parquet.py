"""Parquet files."""

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from brassvar.columns import DECIMAL, DETECTED, from_arrow
from brassvar.io.files import File, unreadable
from brassvar.io.options import Options


def read_parquet(file: File, options: Options) -> pd.DataFrame:
    try:
        with file.on_disk() as path, parquet.ParquetFile(path) as source:
            names = source.schema_arrow.names
            table = source.read([names[place] for place in options.select(file.name, names)])
    except (pa.ArrowException, OSError) as error:
        raise unreadable(file.name, error) from error
    data = from_arrow(table).rename(columns=str.strip)
    data.attrs = {DECIMAL: options.decimal, DETECTED: {"format": "Parquet"}}
    return data
