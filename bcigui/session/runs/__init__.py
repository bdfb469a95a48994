"""A run: its plan, the run itself, and what watches over it."""
