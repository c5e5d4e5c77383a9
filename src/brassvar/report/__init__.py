"""Results for people.

In: `Estimates` and a style. Out: tables, figures, and the files of `writers`.
"""
