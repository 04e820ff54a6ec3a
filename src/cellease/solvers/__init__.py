"""Batches of 0/1 knapsacks: arrays in, arrays out."""
