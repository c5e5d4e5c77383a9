"""The totals of each kind of source: a design, a Dask design, or a published table."""
