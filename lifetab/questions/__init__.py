"""What a table says of one life and of its population: survival, spread, health and years lost."""
