"""The best set of sleeping cells in one slot."""
