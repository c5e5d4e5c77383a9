"""Published totals, which stand in for a design."""

from typing import Any

import numpy as np
import pandas as pd

from brassvar.columns import find_name
from brassvar.design.origin import Origin
from brassvar.design.parity_table import count_children
from brassvar.errors import BrassvarError, Note, counted, listed, warn_no_effect, yes_or_no
from brassvar.frames import Immutable, as_frame


class Tabulation(Immutable):
    """A table whose columns hold totals, such as women, children born and dead by age group.

    Args:
        frame: One row per age group and domain.
        count: The column that holds the number of people in each row.
        covariance: The totals' covariance matrix, labelled both ways by (row label, column name).
            Totals that it leaves out are exact. Without it there are no standard errors.
        df: The degrees of freedom of that covariance.
        means: The other columns are means per person, such as mean parities, and not totals.

    Columns named 0, 1, 2, ... count women by their number of children, and give `born`.
    """

    _data: pd.DataFrame
    _count: str | None
    _covariance: pd.DataFrame | None
    _df: float
    _means: bool
    _notes: tuple[Note, ...]
    _origins: tuple[Origin, ...]

    def __init__(
        self,
        frame: Any,
        count: str | None = None,
        *,
        covariance: pd.DataFrame | None = None,
        df: float = np.inf,
        means: bool = False,
    ) -> None:
        data = as_frame(frame)
        if count is not None:
            count = find_name(data.columns, count, "count")
        data, count, notes = count_children(data, count)
        if yes_or_no("means", means) and (count is None or covariance is not None or notes):
            raise BrassvarError(
                "means=True (--means) needs count=, the people behind each mean, and goes with "
                "neither a covariance nor columns by number of children."
            )
        self._set(_means=bool(means), _notes=tuple(notes))
        if covariance is not None:
            covariance = _checked(covariance, data)
        if not df > 0:
            raise BrassvarError(f"df={df!r} is not usable. Give a positive number.")
        warn_no_effect({"df": df != np.inf and covariance is None}, "without covariance=")
        origins = () if covariance is None else (Origin(),)
        self._set(_data=data, _count=count, _covariance=covariance, _df=df, _origins=origins)

    @property
    def data(self) -> pd.DataFrame:
        return self._data.copy(deep=False)

    @property
    def columns(self) -> list[str]:
        return list(self._data.columns)

    def __repr__(self) -> str:
        errors = "without" if self._covariance is None else "with"
        return f"Tabulation of {counted(len(self._data), 'row')}, {errors} a covariance matrix"


def _checked(covariance: pd.DataFrame, data: pd.DataFrame) -> pd.DataFrame:
    if not (
        isinstance(covariance, pd.DataFrame)
        and covariance.index.equals(covariance.columns)
        and covariance.index.is_unique
        and data.index.is_unique
        and all(isinstance(label, tuple) and len(label) == 2 for label in covariance.index)
    ):
        raise BrassvarError(
            "covariance= must be a DataFrame whose rows and columns have the same distinct labels, "
            "each a pair of a row label and a column name of the table."
        )
    unknown = [(r, c) for r, c in covariance.index if r not in data.index or c not in data.columns]
    if unknown:
        raise BrassvarError(f"covariance= names cells that the table lacks: {listed(unknown)}.")
    matrix = covariance.to_numpy(float, copy=True)
    if not (
        np.isfinite(matrix).all()
        and np.allclose(matrix, matrix.T, rtol=1e-8, atol=0)
        and np.linalg.eigvalsh(matrix).min() >= -1e-8 * np.abs(matrix).max()
    ):
        raise BrassvarError(
            "covariance= is not a covariance matrix: it must be complete, symmetric and positive "
            "semi-definite. Check it against its source."
        )
    labels = pd.MultiIndex.from_tuples(covariance.index)
    return pd.DataFrame(matrix, labels, labels)
