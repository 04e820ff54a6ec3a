"""Read traffic: from tables or performance files, through readings, onto a grid of slots."""
