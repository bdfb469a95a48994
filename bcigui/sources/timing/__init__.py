"""Clocks, timestamps, sampling rates and lost samples of a live stream."""
