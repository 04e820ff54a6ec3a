"""Dates, times and time zones in tables."""
