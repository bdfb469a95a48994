"""The shared nouns, electrode positions and filters."""
