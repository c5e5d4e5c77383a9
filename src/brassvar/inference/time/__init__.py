"""Mortality over time."""
