"""A result that was saved as JSON."""

import json

import pandas as pd

from brassvar.columns import DETECTED, SAVED_RESULT
from brassvar.errors import BrassvarError
from brassvar.io.files.file import File
from brassvar.io.options import Options


def read_saved_result(file: File, options: Options) -> pd.DataFrame:
    try:
        about = json.loads(b"".join(file.chunks()))
        data = pd.DataFrame(about.pop("rows"))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise BrassvarError(
            f"{file.name} is not a result saved by brassvar, the only JSON that is read. Save "
            "other "
            "data as CSV or Parquet."
        ) from error
    data = data.iloc[:, options.select(file.name, list(data.columns))]
    data.attrs = {SAVED_RESULT: about, DETECTED: {"format": "saved result"}}
    return data
