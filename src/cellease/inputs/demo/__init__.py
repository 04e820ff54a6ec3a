"""The example scenarios, whose traffic is generated."""
