"""Clear tenants' bids, move their demand, and bill them."""
