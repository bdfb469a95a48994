"""Trial logic as state machines, without Qt and without a clock."""
