"""Columns become checked numbers, age groups, selections and domains.

In: a DataFrame, a `Request` (what an estimator reads) and a `Scope` (by, where and missing).
Out: `Answers`, from `checking`. Nothing here knows a design.
"""
