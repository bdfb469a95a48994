"""Samples in: LSL, BrainFlow, a replayed file, the simulated subject."""
