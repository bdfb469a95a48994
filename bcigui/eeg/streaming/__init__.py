"""Samples that arrive piece by piece."""
