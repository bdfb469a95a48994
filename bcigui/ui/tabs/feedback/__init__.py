"""The fourth tab: the subject steers, and the experimenter tunes."""
