"""Results for showing: summaries, the long form and figures."""
