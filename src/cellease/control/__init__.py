"""Decide each slot before its traffic is known: in a backtest, or on a live network."""
