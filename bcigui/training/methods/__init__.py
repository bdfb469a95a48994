"""The decoding methods, and the searches for their band and window."""
