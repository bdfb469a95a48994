"""The ways in which an electrode fails, and the signs that show in its samples alone."""

import numpy as np

from bcigui.eeg.arrays import Array

# The faults, each with a phrase that completes a sentence such as "C3 is flat".
FAULT_PHRASES: dict[str, str] = {
    "invalid": "sends no valid numbers",
    "flat": "is flat",
    "clipping": "is clipping",
    "hum": "is full of mains hum",
    "noisy": "is noisy",
    "popping": "is popping",
}
HUM_UV = 50.0  # RMS; recordings with 30 µV of hum still decode well
_FLAT_UV = 0.1  # from peak to peak: less than an amplifier's own noise
_CLIPPED_SHARE = 0.15
_ENOUGH_SAMPLES = 128  # of more, an even spread is looked at


def flat_and_clipped(samples: Array) -> tuple[Array, Array]:
    """Return which rows of (…, samples) are flat, and which dwell at their extremes."""
    samples = samples[..., :: 1 + samples.shape[-1] // _ENOUGH_SAMPLES].copy()
    top, bottom = samples.max(axis=-1, keepdims=True), samples.min(axis=-1, keepdims=True)
    flat = (top - bottom)[..., 0] < _FLAT_UV
    at_limit = np.count_nonzero((samples == top) | (samples == bottom), axis=-1)
    # Every signal has one highest and one lowest sample, so two do not count.
    return flat, ~flat & (at_limit - 2 > _CLIPPED_SHARE * samples.shape[-1])
