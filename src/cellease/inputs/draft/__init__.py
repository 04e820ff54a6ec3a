"""Draft a scenario and a cell list from an export, and from an inventory if there is one."""
