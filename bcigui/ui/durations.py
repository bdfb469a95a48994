"""Seconds as the window and the report write them."""


def minutes(seconds: float) -> str:
    """Return a length of time, such as "4 min 05 s"."""
    whole, rest = divmod(round(seconds), 60)
    return f"{whole} min {rest:02d} s" if whole else f"{rest} s"


def clock(seconds: float) -> str:
    """Return a time into a run, such as "4:05"."""
    whole, rest = divmod(round(seconds), 60)
    return f"{whole}:{rest:02d}"
