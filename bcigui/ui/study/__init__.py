"""Subjects, sessions and plans, and the study at a glance."""
