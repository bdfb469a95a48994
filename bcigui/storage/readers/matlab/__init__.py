"""MATLAB files, and the structures of EEGLAB and FieldTrip in them."""
