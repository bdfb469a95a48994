"""The connected source: reading it, its set-up, and its check."""
