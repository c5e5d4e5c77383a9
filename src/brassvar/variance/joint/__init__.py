"""Totals from several requests or sources, with their covariance."""
