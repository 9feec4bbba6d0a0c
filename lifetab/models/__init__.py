"""Laws, relational models and smoothing, on (population, age) arrays. Nothing here imports pandas."""
