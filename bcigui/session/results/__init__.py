"""A study's results across its people: the report, and methods compared across subjects."""
