"""Sums by group, of numbers and of outer products."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from brassvar.columns import Array

# From this size on, a dense product for each group is faster than one sparse product for all.
_ROWS_OF_LARGE_GROUP = 64


def sum_rows(rows: Array, group: Array, n_groups: int) -> Array:
    """The sum of the rows in each group."""
    ones = np.ones(len(group))
    member = sparse.csc_array((ones, group, np.arange(len(group) + 1)), (n_groups, len(group)))
    flat = rows.reshape(len(group), int(np.prod(rows.shape[1:])))
    return np.asarray(member @ flat).reshape(n_groups, *rows.shape[1:])


def sum_outer(rows: Array, scale: Array, group: Array, n_groups: int) -> Array:
    """For each group, the sum of scale * r r' over its rows r."""
    n_rows, width = rows.shape
    if n_rows >= _ROWS_OF_LARGE_GROUP * n_groups > 0:
        order = np.argsort(group, kind="stable")
        rows, scale = rows[order], scale[order, None]
        ends = np.searchsorted(group[order], np.arange(n_groups + 1))
        return np.array([(scale[a:b] * rows[a:b]).T @ rows[a:b] for a, b in pairwise(ends)])
    # Column i holds row i, placed at its group's offset, so one product serves every group.
    places = (group.astype(np.int64)[:, None] * width + np.arange(width)).ravel()
    covariances = sparse.csc_array(
        ((rows * scale[:, None]).ravel(), places, np.arange(n_rows + 1) * width),
        (n_groups * width, n_rows),
    )
    return np.asarray(covariances @ rows).reshape(n_groups, width, width)
