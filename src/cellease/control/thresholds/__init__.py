"""The sleep rule that base stations have built in, and a search for its settings."""
