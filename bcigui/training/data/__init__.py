"""From recordings to clean, labelled trials."""
