"""Finds a lab's plug-ins, and keeps their faults from reaching anything else."""
