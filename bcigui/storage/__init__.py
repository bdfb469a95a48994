"""Files: the recorder, the readers, models, protocols and preferences."""
