"""Whether trials' outcomes show skill. Start reading at `assessment.py`."""
