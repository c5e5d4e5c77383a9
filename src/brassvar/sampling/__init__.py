"""Designs, weighted totals and their covariance. Knows no demography."""
