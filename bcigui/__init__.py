"""A whole EEG brain-computer-interface experiment, from amplifier to cursor."""
