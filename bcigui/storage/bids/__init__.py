"""The BIDS folder that bcigui records into: the recorder, its sidecars, and crash recovery."""
