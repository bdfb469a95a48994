"""The algorithms and the streaming decoder."""
