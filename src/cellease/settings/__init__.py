"""The keys of a scenario, their allowed values, and how wrong ones are explained."""
