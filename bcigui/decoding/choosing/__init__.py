"""Choosing letters and commands with a decoder that is often wrong. No clock, and no screen."""
