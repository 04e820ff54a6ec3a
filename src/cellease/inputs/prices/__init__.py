"""Read prices: from tables, exchange downloads and tariffs, through periods, onto slots."""
