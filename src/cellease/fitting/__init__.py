"""Fit the power model to meter readings."""
