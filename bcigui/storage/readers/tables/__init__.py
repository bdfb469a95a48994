"""Text files with one row for each sample: CSV, and what amplifiers' own programs write."""
