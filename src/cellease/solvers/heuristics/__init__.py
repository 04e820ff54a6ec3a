"""Solvers that look at one slot at a time and prove nothing."""
