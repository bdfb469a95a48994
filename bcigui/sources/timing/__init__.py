"""The clocks of a live stream, and `eeg.timing` applied to its samples as they come."""
