"""Read a scenario with its cells, traffic, prices and bids."""
