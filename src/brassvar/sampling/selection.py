"""The records that `where` selects."""

import numpy as np
import pandas as pd

from brassvar.columns import Array, column, has_column
from brassvar.errors import BrassvarError
from brassvar.sampling.request import Where


def selected(data: pd.DataFrame, where: Where) -> Array:
    """`where` is a column, an expression, a function of the data or a mask. Missing is false."""
    if where is None:
        return np.ones(len(data), bool)
    if isinstance(where, str):
        where = _evaluated(data, where)
    elif callable(where):
        where = where(data.copy(deep=False))
    if isinstance(where, pd.Series) and not where.index.equals(data.index):
        raise BrassvarError(
            "The Series given as where= has another index than the data, so its rows cannot be "
            "matched. Compute it from design.data."
        )
    if np.asarray(where).shape != (len(data),):
        raise BrassvarError(
            f"where= must give one true or false value for each of the {len(data):,} records, "
            'such as where="age >= 20".'
        )
    mask = pd.Series(where)
    if mask.dtype != bool and not mask.dropna().isin([0, 1]).all():
        raise BrassvarError(
            'where= gives values other than true and false. Write a condition: where="urban == 1".'
        )
    return np.array(mask.astype("boolean").to_numpy(bool, na_value=False))


def _evaluated(data: pd.DataFrame, expression: str) -> Where:
    if has_column(data.columns, expression):
        return column(data, expression, "where")
    spellings = {
        spelling: data[name]
        for name in data.columns
        for spelling in (str(name).strip(), str(name).strip().lower(), str(name).strip().upper())
        if spelling not in data.columns and spelling in expression
    }
    try:
        return data.eval(expression, engine="python", resolvers=[spellings])
    except Exception as error:  # pandas raises many kinds for a bad expression
        raise BrassvarError(
            f"The condition {expression!r} cannot be evaluated: {error}. Write it in terms of "
            'columns, such as "urban == 1 and age >= 20".'
        ) from error
