"""The largest input that the program accepts; each limit is well above real use."""

from bcigui.errors import BciguiError

MAX_CHANNELS = 2048
MAX_SFREQ = 100_000.0
MAX_VALUES = 2**32  # channels × samples in one file: 16 GiB as float32


def check_limits(source: str, n_channels: int, sfreq: float, n_samples: int = 0) -> None:
    """Refuse what a header claims, before any memory is taken for it."""
    if not 1 <= n_channels <= MAX_CHANNELS:
        claim = f"{n_channels} channels; bcigui takes 1 to {MAX_CHANNELS}"
    elif not 0 < sfreq <= MAX_SFREQ:
        claim = f"a rate of {sfreq:g} Hz; bcigui takes rates above 0 and up to {MAX_SFREQ:g} Hz"
    elif n_channels * n_samples > MAX_VALUES:
        claim = f"{n_channels} × {n_samples} values; bcigui takes {MAX_VALUES} at most"
    else:
        return
    raise BciguiError(f'"{source}" claims {claim}. Check that its header is not damaged.')
