"""Read a scenario for fitting: cells on meters, their activity, and the readings."""
