"""Simulated data with known true values. In: a size and a seed. Out: a sample and its design."""
