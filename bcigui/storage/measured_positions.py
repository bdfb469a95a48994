"""Moved to `bcigui.eeg.vendors.measured_positions`."""

from bcigui.eeg.vendors.measured_positions import with_measured_positions

__all__ = ["with_measured_positions"]
