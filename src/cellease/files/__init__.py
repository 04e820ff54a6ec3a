"""Read scenarios, tables, tariffs and counters; write results and state."""
