"""The parts of the results on the Training tab, and the export of their figures."""
