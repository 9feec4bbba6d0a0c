"""From a reader's rows to a frame with one row for each population and age."""
