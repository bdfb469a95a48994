"""Recordings and models as the window lists them."""
