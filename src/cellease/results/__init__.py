"""Totals, summaries, result files and the state file."""
