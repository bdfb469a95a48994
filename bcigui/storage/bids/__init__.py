"""The files that BIDS defines, and their names."""
