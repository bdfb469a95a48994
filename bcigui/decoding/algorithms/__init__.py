"""The algorithms, as pure functions of arrays."""
