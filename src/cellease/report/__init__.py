"""Draw result tables: as charts, and as a page that holds them."""
