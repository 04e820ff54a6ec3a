"""Hours that can be promised to a tenant: how they are found, kept by a timer, and scored."""
