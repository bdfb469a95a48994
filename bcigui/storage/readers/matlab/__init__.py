"""MATLAB files: EEGLAB, FieldTrip and the Berlin BCI group's layouts."""
