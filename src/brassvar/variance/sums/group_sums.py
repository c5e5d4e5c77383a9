"""Sums by group, of numbers and of outer products."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from brassvar.columns import Array

# From this size on, a dense product for each group is faster than one sparse product for all.
_ROWS_OF_LARGE_GROUP = 64


def summing(group: Array, n_groups: int, weights: Array | None = None) -> sparse.csc_array:
    """The matrix that gives weighted sums by group. Unlike bincount, it lets other threads run."""
    weights = np.ones(len(group)) if weights is None else weights
    bounds = np.arange(len(group) + 1, dtype=np.int32)
    return sparse.csc_array(
        (weights, group.astype(np.int32, copy=False), bounds), (n_groups, len(group))
    )


def sum_rows(rows: Array, group: Array, n_groups: int) -> Array:
    """The sum of the rows in each group."""
    flat = rows.reshape(len(group), int(np.prod(rows.shape[1:])))
    return np.asarray(summing(group, n_groups) @ flat).reshape(n_groups, *rows.shape[1:])


def sum_outer(
    rows: Array, scale: Array, group: Array, n_groups: int, others: Array | None = None
) -> Array:
    """For each group, the sum of scale * r r' over its rows r; with `others`, of r s'."""
    n_rows, width = rows.shape
    left, right = rows * scale[:, None], rows if others is None else others
    if n_rows >= _ROWS_OF_LARGE_GROUP * n_groups > 0:
        if (group[1:] < group[:-1]).any():
            order = np.argsort(group, kind="stable")
            left, right, group = left[order], right[order], group[order]
        ends = np.searchsorted(group, np.arange(n_groups + 1))
        return np.array([left[a:b].T @ right[a:b] for a, b in pairwise(ends)])
    # Column i holds row i, placed at its group's offset, so one product serves every group.
    places = (group.astype(np.int64)[:, None] * width + np.arange(width)).ravel()
    covariances = sparse.csc_array(
        (left.ravel(), places, np.arange(n_rows + 1) * width),
        (n_groups * width, n_rows),
    )
    return np.asarray(covariances @ right).reshape(n_groups, width, width)
