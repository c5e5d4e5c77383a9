"""What was sampled, and how: strata, PSUs, weights, calibration, replicates and pooling.

In: a DataFrame and the names of its design columns. Out: a `Design` or a `Tabulation`.
These only describe; no variance is computed here.
"""
