"""Laws of mortality, relational models, and tables that a model has closed, expanded or smoothed."""
