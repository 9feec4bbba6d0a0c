"""Laws of mortality, relational models, smoothing, and the optimizer that fits them."""
