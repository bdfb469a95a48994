"""Where the electrodes are, and which of them are neighbours."""
