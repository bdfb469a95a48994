"""A study on the disk: its subjects, their sessions and plans, and the table of all runs."""
