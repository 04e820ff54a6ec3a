"""Plan all slots together, under minimum times and a cost of switching."""
