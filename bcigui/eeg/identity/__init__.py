"""Whose EEG a recording is, and whether its samples have been seen before."""
