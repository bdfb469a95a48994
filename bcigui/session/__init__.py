"""A whole experiment without Qt. Start reading at `experiment.py`."""
