"""What is wrong with each electrode in one frame. `electrodes` decides when that is a failure.

Brain activity reaches several electrodes and is rhythmic. So an electrode counts as noisy only by
its residual, the part that the others do not predict, and only by that residual's broadband power.
Limits in µV hold at the calibration's gain, and rise with a higher one.
"""

import functools
from dataclasses import dataclass

import numpy as np

from bcigui.decoding.live.frames import (
    FAST,
    HOP,
    RHYTHMS,
    Frame,
    broadband_power,
    frames_of,
    middle,
)
from bcigui.decoding.live.rebuilding import residual_matrix
from bcigui.decoding.live.reference import TINY, SignalReference
from bcigui.eeg.arrays import Array
from bcigui.eeg.faults import HUM_UV, flat_and_clipped

# A residual must pass both limits: so many µV, and so many times its usual amplitude.
_NOISY_UV, _NOISY_TIMES = 20.0, 5.0
_VERY_NOISY_UV, _VERY_NOISY_TIMES = 60.0, 8.0
_POP_UV, _POP_TIMES = 12.0, 4.0
_JUMP_UV, _JUMP_TIMES = 130.0, 8.0  # a pop's step, also against the frame's median step
_SHIFT_UV = 350.0  # a pop that leaves the signal so far from where it was need not be repeated
_STEPS = 25  # per frame, so a jump is measured over 16 ms
_HUM_TIMES = 3.0  # the median channel's; hum on all channels is not one electrode's fault
_FAINT_UV, _FAINT_SHARE = 2.0, 0.1  # of the amplitude that the other channels suggest
_LOWEST_GAIN = 0.2  # however weak the others are, 2 % of the calibration's amplitude is faint
_EOG_NOISY_UV = 60.0


@dataclass(frozen=True, eq=False)
class Symptoms:
    """Masks of the channels. A `sure` symptom needs no further frames to confirm it."""

    flat: Array
    clipping: Array
    hum: Array
    noisy: Array
    popping: Array
    sure: Array


class Residuals:
    """Measures how much of each channel the others do not predict."""

    def __init__(self, reference: SignalReference) -> None:
        self._covariance = reference.covariance
        self._regression = functools.lru_cache(4)(self._fit)

    def __call__(self, frame: Frame, bad: Array) -> tuple[Array, Array]:
        """Return each residual's broadband power in µV², and that over its calibration's power.

        The channels in the mask `bad` are measured too, but predict nothing.
        """
        matrix, usual = self._regression(bad.tobytes())
        power = broadband_power(matrix @ frame.rhythms)
        return power, power / usual

    def _fit(self, bad: bytes) -> tuple[Array, Array]:
        matrix = residual_matrix(self._covariance, np.frombuffer(bad, bool))
        return matrix, np.vecdot(matrix @ self._covariance, matrix) + TINY


def eeg_symptoms(
    frame: Frame, reference: SignalReference, residuals: Residuals, bad: Array, gain: float
) -> Symptoms:
    """Judge a frame of EEG. `bad` masks the channels known to be bad; `gain` is the recent one."""
    flat, clipping = flat_and_clipped(frame.samples)
    scale = max(1.0, gain)
    hum = frame.hum()
    humming = (hum > (scale * HUM_UV) ** 2) & (hum > _HUM_TIMES**2 * middle(hum)[:, None])
    humming = np.any(humming & (hum > frame.power(RHYTHMS | FAST)), axis=0)
    uv, times = _residual_amplitudes(frame, residuals, bad | flat, gain)
    popping = (uv > _POP_UV) & (times > _POP_TIMES)
    shifted = np.zeros_like(popping)
    for row in np.flatnonzero(popping):
        popping[row], shifted[row] = _jump(frame.samples, row, bad, scale)
    very_noisy = (uv > _VERY_NOISY_UV) & (times > _VERY_NOISY_TIMES)
    return Symptoms(
        flat=flat | _faint(frame, reference),
        clipping=clipping,
        hum=humming,
        noisy=(uv > _NOISY_UV) & (times > _NOISY_TIMES),
        popping=popping,
        sure=flat | shifted | very_noisy,
    )


def eog_symptoms(frame: Frame) -> Symptoms:
    """Judge a frame of EOG, in which large steps are saccades and no other channel is alike."""
    flat, clipping = flat_and_clipped(frame.samples)
    hum = frame.hum().max(axis=0) > (4 * HUM_UV) ** 2
    noisy = frame.noise > _EOG_NOISY_UV**2
    return Symptoms(flat, clipping, hum, noisy, popping=np.zeros_like(flat), sure=flat)


def suspicious_samples(data: Array, sfreq: float) -> Array:
    """Return, in order, samples of a recording near which `eeg_symptoms` might find something.

    This quick look at a part of the frames lets a search skip the healthy minutes.
    """
    starts, frames = frames_of(data, sfreq, every=0.6)
    flat, clipping = flat_and_clipped(frames.samples)
    power, hum = frames.power(RHYTHMS), frames.hum()
    faint = power < (1.5 * _FAINT_SHARE) ** 2 * middle(power)[:, None]
    humming = (hum > HUM_UV**2) & (hum > _HUM_TIMES**2 * middle(hum)[..., None])
    noisy = (frames.noise > _NOISY_UV**2) & (frames.noise > 4 * middle(frames.noise)[:, None])
    sick = flat | clipping | faint | humming.any(axis=0) | noisy
    lasting = np.any(sick[1:] & sick[:-1], axis=1)
    lag = max(1, round(2 * HOP * sfreq / _STEPS))
    steps = np.abs(data[:, lag:] - data[:, :-lag])
    jumps = np.flatnonzero(steps.max(axis=0, initial=0) > _JUMP_UV)
    n_sharing = np.sum(steps[:, jumps] > steps[:, jumps].max(axis=0) / 3, axis=0)
    return np.union1d(starts[1:][lasting], jumps[n_sharing <= 2])


def _residual_amplitudes(
    frame: Frame, residuals: Residuals, bad: Array, gain: float
) -> tuple[Array, Array]:
    """Return each channel's own noise in µV, and as a multiple of what is usual for it."""
    scale = max(1.0, gain)
    power, excess = residuals(frame, bad)
    # A noisy channel also spoils the prediction of its neighbours, whose own power stays low.
    own = np.minimum(power, frame.noise)
    suspects = (own > (scale * _POP_UV) ** 2) & (excess > (gain * _POP_TIMES) ** 2) & ~bad
    if suspects.any():
        worst = suspects & (own > 0.25 * own[suspects].max())
        power, excess = residuals(frame, bad | worst)
    usual = max(gain**2, float(middle(excess)))
    return np.sqrt(np.minimum(power, frame.noise)) / scale, np.sqrt(excess / usual)


def _jump(samples: Array, row: int, bad: Array, scale: float) -> tuple[bool, bool]:
    """Say whether a row has a sudden step of its own, and whether that shifts it far."""
    signal, lag = samples[row] / scale, max(1, round(samples.shape[1] / _STEPS))
    steps = np.abs(signal[lag:] - signal[:-lag])
    at = int(steps.argmax())
    if steps[at] < max(_JUMP_UV, _JUMP_TIMES * middle(steps)):
        return False, False
    others = ~bad & (np.arange(len(bad)) != row)
    if np.sum(np.abs(samples[others, at + lag] - samples[others, at]) > scale * steps[at] / 3) > 1:
        return False, False  # a blink or a twitch, which the neighbours see too
    before, after = signal[: at + 1][-3 * lag :], signal[at + lag :][: 3 * lag]
    return True, bool(abs(middle(after) - middle(before)) > _SHIFT_UV)


def _faint(frame: Frame, reference: SignalReference) -> Array:
    """Return which channels hold little more than the amplifier's own noise."""
    ratios = frame.power(RHYTHMS) / (np.diag(reference.covariance) + TINY)
    faint = ratios < _FAINT_SHARE**2 * max(float(middle(ratios)), _LOWEST_GAIN**2)
    if faint.any():
        faint[faint] = frame.samples[faint].std(axis=1) < _FAINT_UV
    return faint
