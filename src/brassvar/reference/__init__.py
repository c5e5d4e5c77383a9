"""The textbook formulas over DataFrames: slow, for reading and for `verify`.

In: records with their design columns. Out: totals and covariances. Start at `main_job`.
Nothing here shares arithmetic with the fast engine.
"""
