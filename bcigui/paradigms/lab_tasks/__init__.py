"""A lab's own task: what its author writes against, and how that becomes one of our tasks."""
