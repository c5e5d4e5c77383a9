"""A file becomes a DataFrame.

In: paths, at `reader`. Out: a DataFrame with labels in its `attrs`. Nothing here knows a survey.
"""
