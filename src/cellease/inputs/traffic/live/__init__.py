"""The counters of a live network, which may be flawed and are mostly known already."""
