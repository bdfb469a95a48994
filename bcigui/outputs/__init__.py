"""Sending what the subject chooses to other programs and devices."""
