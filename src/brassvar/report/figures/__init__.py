"""Figures. In: a styled result. Out: matplotlib figures, through `plots`."""
