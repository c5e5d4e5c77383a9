"""The usual errors of the log of a child mortality estimate, for each kind of source.

For a point z = (survey date - date - 10) years before its source's middle, the error is

    level + slope z + the point's own error

where level and slope are normal and belong to the source. `sizes.csv` holds their means and
standard deviations. They are brassvar's own rough estimates from national data.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from brassvar.columns import Array, column, refuse
from brassvar.errors import BrassvarError, listed
from brassvar.frames import as_frame, for_caller
from brassvar.inference.description import Description, Fieldwork

CENTRE = 10  # years before the survey, where a source's slope has no effect
_INDIRECT = ("child_mortality", "previous_birth")
_KINDS = {
    (True, Fieldwork.CENSUS): "census-indirect",
    (True, Fieldwork.SURVEY): "survey-indirect",
    (True, Fieldwork.DHS): "survey-indirect",
    (False, Fieldwork.CENSUS): "survey-direct",
    (False, Fieldwork.SURVEY): "survey-direct",
    (False, Fieldwork.DHS): "dhs-direct",
}


def nonsampling_errors() -> pd.DataFrame:
    """The table of error sizes that `series` and `with_nonsampling_error` use.

    The sizes are brassvar's own rough estimates from national data. To use others, change this
    table and pass it as `errors=`.

    Returns:
        A row for each kind of source, with errors on the scale of natural logarithms. A source's
        bias has a level (`level_mean`, `level_sd`) and a change for each year before the survey
        (`slope_mean`, `slope_sd`). `point_sd` is each point's own error. `shared` is the part of
        the level's variance that all sources of the kind have in common. `default_cv` stands in
        for a standard error that is not given.

    Examples:
        >>> sizes = bv.nonsampling_errors().set_index("kind")
        >>> float(sizes.loc["census-indirect", "level_sd"])
        0.193
    """
    return for_caller(_built_in().reset_index())


@cache
def _built_in() -> pd.DataFrame:
    with (files(__package__) / "sizes.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, index_col="kind")


def error_sizes(own: Any = None) -> pd.DataFrame:
    """By kind. The user's cells replace the built-in ones, and new kinds are added."""
    sizes = _built_in()
    if own is None:
        return sizes
    if isinstance(own, Mapping):
        own = pd.DataFrame.from_dict(own, orient="index").rename_axis("kind")
    own = as_frame(own)
    own = own.reset_index() if own.index.name == "kind" else own
    kinds = column(own, "kind", "errors'")
    refuse(
        kinds,
        (kinds.duplicated() | kinds.isna()).to_numpy(),
        "errors'",
        "is blank or repeats a kind",
        "Give each kind one row.",
    )
    if odd := [name for name in own if name != kinds.name and name not in sizes]:
        raise BrassvarError(
            f"errors= has the column {listed(odd)}, which is not one of: {', '.join(sizes)}."
        )
    try:
        given = own.drop(columns=kinds.name).astype(float).set_axis(kinds.str.strip().str.lower())
    except (ValueError, TypeError, AttributeError) as error:
        raise BrassvarError(
            "errors= must hold the kinds' names, and numbers beside them."
        ) from error
    sizes = given.combine_first(sizes)[list(sizes)]
    spreads = sizes.drop(columns=["level_mean", "slope_mean"])
    if (wrong := ~sizes.abs().le(1).all(axis=1) | spreads.lt(0).any(axis=1)).any():
        raise BrassvarError(
            f"errors= gives {listed(sizes.index[wrong])} a size that is missing or impossible. "
            "Sizes are fractions from 0 to 1, such as 0.15, and a new kind needs every column."
        )
    return sizes


def kind_of(description: Description, fieldwork: Fieldwork) -> str | None:
    """None for an estimator whose usual errors are not in the table."""
    if description.estimator not in (*_INDIRECT, "birth_history"):
        return None
    return _KINDS[description.estimator in _INDIRECT, fieldwork]


def usual_error(size: pd.Series, years_ago: Array | float) -> Array:
    """The root mean square error of a point's log. An undated point counts as five years old."""
    z = np.nan_to_num(years_ago, nan=5).clip(0, 30) - CENTRE
    bias = size["level_mean"] + size["slope_mean"] * z
    variance = size["level_sd"] ** 2 + (size["slope_sd"] * z) ** 2 + size["point_sd"] ** 2
    return np.asarray(np.sqrt(bias**2 + variance))
