"""What base stations can be told, in their own names and units. No real node was tried."""
