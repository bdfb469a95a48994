"""The applications that a model drives, and what they share."""
