"""Formulas over totals become estimates, intervals and comparisons."""
