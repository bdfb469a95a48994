"""The model in use: training it, and decoding with it."""
