"""All that the terminal, a notebook and a page say of a result."""
