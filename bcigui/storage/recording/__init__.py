"""Writing a run so that it survives a crash."""
