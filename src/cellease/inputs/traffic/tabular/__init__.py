"""Traffic in tables: their layouts, columns and values."""
