"""One population against another: tests, ratios, and the decomposition of a gap."""
