"""One module per survey.

In: the producer's files and a preset's name, at `loader`. Out: a `Design` with standard columns.
"""
