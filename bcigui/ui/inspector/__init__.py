"""Inspecting a recording in mne-qt-browser, and marking bad stretches and channels there."""
