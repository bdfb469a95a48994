"""Decoding a stream of samples, chunk by chunk."""
