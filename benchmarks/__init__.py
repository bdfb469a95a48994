"""Accuracy and speed of bcigui, each beside its peers. Run the modules with `python -m`."""
