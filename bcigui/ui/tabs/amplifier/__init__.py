"""The first tab: connect a source, and look at its signal."""
