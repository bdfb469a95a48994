"""Wires a source, a paradigm, the recorder and the decoder together; owns the threads."""
