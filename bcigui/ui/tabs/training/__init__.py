"""The third tab: choose recordings and settings, and train."""
