"""All that `init` does: draft a scenario and a cell list from an export."""
