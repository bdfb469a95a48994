"""The tasks that collect trials to train on."""
