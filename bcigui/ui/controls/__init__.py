"""Widgets that know nothing about EEG, one module for each kind."""
