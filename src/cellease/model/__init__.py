"""Cells, power, prices, demand and result tables: plain types and array arithmetic."""
