"""Sums by group, of numbers and of outer products."""

import numpy as np
from scipy import sparse

from brassvar.columns import Array


def sum_rows(rows: Array, group: Array, n_groups: int) -> Array:
    """The sum of the rows in each group."""
    ones = np.ones(len(group))
    member = sparse.csc_array((ones, group, np.arange(len(group) + 1)), (n_groups, len(group)))
    flat = rows.reshape(len(group), int(np.prod(rows.shape[1:])))
    return np.asarray(member @ flat).reshape(n_groups, *rows.shape[1:])


def sum_outer(rows: Array, scale: Array, group: Array, n_groups: int) -> Array:
    """For each group, the sum of scale * r r' over its rows r."""
    n_rows, width = rows.shape
    # Column i holds row i, placed at its group's offset, so one product serves every group.
    places = (group.astype(np.int64)[:, None] * width + np.arange(width)).ravel()
    spread = sparse.csc_array(
        ((rows * scale[:, None]).ravel(), places, np.arange(n_rows + 1) * width),
        (n_groups * width, n_rows),
    )
    return np.asarray(spread @ rows).reshape(n_groups, width, width)
