"""Try settings on a few sites, and measure what they did against sites that did not change."""
