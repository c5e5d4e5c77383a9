"""Weighted totals and their covariance V, for all domains at once.

In: a design and a request, at `engine`. Out: `EstimatedTotals`, which also gives the covariance of
any function of the totals. `sums` is the main pass, and `reference` is its readable twin.
"""
