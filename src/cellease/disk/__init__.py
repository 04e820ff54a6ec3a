"""Write files whole or not at all, even through a power cut."""
