"""Several exports, each read with its own keys, as the traffic of one network."""
