"""What runs beside the main thread: acquisition, decoding, writing and training."""
