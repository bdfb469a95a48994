"""The pace of the live decoder, for it and for all that reads its outputs."""

STEP = 0.04  # seconds between outputs
