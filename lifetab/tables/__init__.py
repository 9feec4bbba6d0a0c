"""Life tables from counts or rates, and in wider age groups."""
