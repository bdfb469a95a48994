"""Trials in, model and evidence out."""
