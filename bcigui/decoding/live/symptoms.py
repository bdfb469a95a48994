"""What is wrong with each electrode: in one frame, and for most of a stretch.

Brain activity reaches several electrodes and is rhythmic. So an electrode counts as noisy only by
its residual, the part that the others do not predict, and only by that residual's broadband power.
Limits in µV hold at the calibration's gain, and rise with a higher one.
In a stream, `electrodes` decides when symptoms are a failure.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bcigui.decoding.live.corrections import residual_matrix
from bcigui.decoding.live.frames import (
    HOP,
    Frame,
    broadband_power,
    frames_of,
    lower_median,
    n_frames,
)
from bcigui.decoding.live.reference import TINY, SignalReference, guess_reference
from bcigui.eeg.arrays import Array
from bcigui.eeg.faults import HUM_UV, flat_and_clipped

# A residual must pass both limits: so many µV, and so many times its usual amplitude.
_NOISY_UV, _NOISY_TIMES = 14.0, 4.5
_VERY_NOISY_UV, _VERY_NOISY_TIMES = 60.0, 8.0
_POP_UV, _POP_TIMES = 11.0, 3.5
_JUMP_UV, _JUMP_TIMES = 130.0, 7.0  # a pop's step, also against the frame's median step
_SHIFT_UV = 350.0  # a pop that leaves the signal so far from where it was need not be repeated
_STEPS = 25  # per frame, so a jump is measured over 16 ms
_HUM_TIMES = 3.0  # the median channel's; hum on all channels is not one electrode's fault
_FAINT_UV, _FAINT_SHARE = 2.0, 0.1  # of the amplitude that the other channels suggest
_LOWEST_GAIN = 0.2  # however weak the others are, 2 % of the calibration's amplitude is faint
_CAUTION = 1.4  # raises the limits for noise and pops while the reference is a guess
_CACHED = 8  # regressions
_EOG_NOISY_UV, _EOG_HUM_UV = 40.0, 200.0

# For a whole stretch:
_MOST_FRAMES = 60  # spread evenly; more would only take time
_MILD_SHARE = 0.5  # of the frames; from there on the guard's count of symptoms keeps rising
_GROSS_SHARE = 0.2  # of the frames, for a symptom on which the guard acts at once
_POP_SHARE = 2 / n_frames(3)  # the guard acts on two pops in 3 s


@dataclass(frozen=True, eq=False)
class Symptoms:
    """Masks of the channels. A `sure` symptom needs no further frames to confirm it."""

    flat: Array
    clipping: Array
    hum: Array
    noisy: Array
    popping: Array
    sure: Array

    def any(self) -> Array:
        return self.flat | self.clipping | self.hum | self.noisy | self.popping

    def fault_of(self, row: int) -> str:
        """Return the most telling symptom of a channel, or ""."""
        kinds = ("flat", "clipping", "hum", "popping", "noisy")
        return next((kind for kind in kinds if getattr(self, kind)[row]), "")


class EegExaminer:
    """Judges frames of EEG by a `reference`; with more caution if that is only `guessed`.

    In its methods, `bad` masks the channels known to be bad, and `gain` is the recent amplitude
    over the reference's.
    """

    def __init__(self, reference: SignalReference, guessed: bool) -> None:
        self._covariance = reference.covariance
        self._caution = _CAUTION if guessed else 1.0
        self._regressions: dict[bytes, tuple[Array, Array]] = {}  # by the mask of bad channels

    def residuals(self, frame: Frame, bad: Array) -> tuple[Array, Array]:
        """Return each residual's broadband power in µV², and that over its calibration's power.

        Bad channels are measured too, but predict nothing.
        """
        key = bad.tobytes()
        if key not in self._regressions:
            if len(self._regressions) == _CACHED:
                self._regressions.clear()
            self._regressions[key] = self._regression(bad)
        matrix, usual = self._regressions[key]
        power = broadband_power(matrix @ frame.rhythms)
        return power, power / usual

    def symptoms(self, frame: Frame, bad: Array, gain: float, most_loud: bool) -> Symptoms:
        """Noise is judged against the median channel; if `most_loud`, against a quieter one."""
        flat, clipping = flat_and_clipped(frame.samples)
        scale = max(1.0, gain)
        uv, times = self._own_noise(frame, bad | flat, gain, 0.25 if most_loud else 0.5)
        popping = (uv > _POP_UV) & (times > _POP_TIMES)
        shifted = np.zeros_like(popping)
        for row in np.flatnonzero(popping).tolist():
            popping[row], shifted[row] = _jump(frame.samples, row, bad, scale)
        return Symptoms(
            flat=flat | _faint(frame, np.diag(self._covariance)),
            clipping=clipping,
            hum=_humming(frame, scale),
            noisy=(uv > _NOISY_UV) & (times > _NOISY_TIMES),
            popping=popping,
            sure=flat | shifted | ((uv > _VERY_NOISY_UV) & (times > _VERY_NOISY_TIMES)),
        )

    def _regression(self, bad: Array) -> tuple[Array, Array]:
        matrix = residual_matrix(self._covariance, bad)
        return matrix, np.vecdot(matrix @ self._covariance, matrix) + TINY

    def _own_noise(
        self, frame: Frame, bad: Array, gain: float, quantile: float
    ) -> tuple[Array, Array]:
        """Return each channel's own noise in µV, and as a multiple of what is usual for it."""
        scale = max(1.0, gain) * self._caution
        if frame.noise.max() <= (scale * _POP_UV) ** 2:  # the lowest limit
            return np.zeros(len(bad)), np.zeros(len(bad))
        power, excess = self.residuals(frame, bad)
        # A noisy channel also spoils the prediction of its neighbours, whose own power stays low.
        own = np.minimum(power, frame.noise)
        suspects = (own > (scale * _POP_UV) ** 2) & (excess > (gain * _POP_TIMES) ** 2) & ~bad
        if suspects.any():
            worst = suspects & (own > own[suspects].max() / 10)
            power, excess = self.residuals(frame, bad | worst)
        others = np.sort(excess if bad.all() else excess[~bad])
        usual = max(gain**2, others[int(quantile * (len(others) - 1))]) * self._caution**2
        return np.sqrt(np.minimum(power, frame.noise)) / scale, np.sqrt(excess / usual)


def eog_symptoms(frame: Frame, gain: float) -> Symptoms:
    """Judge a frame of EOG, in which large steps are saccades and no other channel is alike."""
    flat, clipping = flat_and_clipped(frame.samples)
    scale = max(1.0, gain)
    hum = frame.powers.hum.max(axis=0) > (scale * _EOG_HUM_UV) ** 2
    noisy = frame.noise > (scale * _EOG_NOISY_UV) ** 2
    return Symptoms(flat, clipping, hum, noisy, popping=np.zeros_like(flat), sure=flat)


def suspicious_samples(data: Array, sfreq: float) -> Array:
    """Return, in order, samples of a recording near which a monitor might find a symptom.

    This quick look at a part of the frames lets a search skip the healthy minutes.
    """
    starts, frames = frames_of(data, sfreq, every=0.6)
    flat, clipping = flat_and_clipped(frames.samples)
    power = frames.powers.rhythms
    faint = power < (1.5 * _FAINT_SHARE) ** 2 * lower_median(power)[:, None]
    noisy = (
        frames.noise
        > np.maximum(_CAUTION * _NOISY_UV, 2 * lower_median(frames.noise**0.5)[:, None]) ** 2
    )
    sick = flat | clipping | faint | noisy | _humming(frames, 1.0)
    lasting = np.any(sick[1:] & sick[:-1], axis=1)
    lag = max(1, round(2 * HOP * sfreq / _STEPS))
    steps = np.abs(data[:, lag:] - data[:, :-lag])
    jumps = np.flatnonzero(steps.max(axis=0, initial=0) > _JUMP_UV)
    n_sharing = np.sum(steps[:, jumps] > steps[:, jumps].max(axis=0) / 3, axis=0)
    return np.union1d(starts[1:][lasting], jumps[n_sharing <= 2])


def _humming(frame: Frame, scale: float) -> Array:
    hum = frame.powers.hum
    limit = np.maximum((scale * HUM_UV) ** 2, _HUM_TIMES**2 * lower_median(hum)[..., None])
    return np.any((hum > limit) & (hum > frame.powers.rhythms + frame.powers.fast), axis=0)


def _jump(samples: Array, row: int, bad: Array, scale: float) -> tuple[bool, bool]:
    """Say whether a row has a sudden step of its own, and whether that shifts it far."""
    signal, lag = samples[row] / scale, max(1, round(samples.shape[1] / _STEPS))
    steps = np.abs(signal[lag:] - signal[:-lag])
    at = int(steps.argmax())
    if steps[at] < max(_JUMP_UV, _JUMP_TIMES * lower_median(steps)):
        return False, False
    others = ~bad & (np.arange(len(bad)) != row)
    if np.sum(np.abs(samples[others, at + lag] - samples[others, at]) > scale * steps[at] / 3) > 1:
        return False, False  # a blink or a twitch, which the neighbours see too
    before, after = signal[: at + 1][-3 * lag :], signal[at + lag :][: 3 * lag]
    return True, bool(abs(lower_median(after) - lower_median(before)) > _SHIFT_UV)


def _faint(frame: Frame, variances: Array) -> Array:
    """Return which channels hold little more than the amplifier's own noise."""
    ratios = frame.powers.rhythms / (variances + TINY)
    faint = ratios < _FAINT_SHARE**2 * max(float(lower_median(ratios)), _LOWEST_GAIN**2)
    if faint.any():
        faint[faint] = frame.samples[faint].std(axis=1) < _FAINT_UV
    return faint


def bad_eeg_channels(
    stretches: Sequence[Array], names: Sequence[str], sfreq: float
) -> dict[int, str]:
    """Return row → fault for the channels that are bad for most of the time.

    Each stretch is unfiltered (channels, samples) in µV. The quality map, training and a starter
    use this. It goes by the same symptoms as the guard, so that all four agree.
    """
    frames = _sampled_frames(stretches, sfreq)
    if not frames or not names:
        return {}
    reference = guess_reference(names)
    examiner, faults = EegExaminer(reference, guessed=True), dict[int, str]()
    for _ in range(2):  # the second time, bad channels no longer mislead about the others
        bad = np.isin(np.arange(len(names)), list(faults))
        if bad.all():
            break
        gain = float(np.median([reference.gain_of(frame.rhythms, ~bad) for frame in frames]))
        faults = _lasting_faults(
            frames, partial(examiner.symptoms, bad=bad, gain=gain, most_loud=False)
        )
        if not faults:
            break
    return faults


def bad_eog_channels(stretches: Sequence[Array], sfreq: float) -> dict[int, str]:
    """Do the same for channels that no other is like, such as EOG and EMG."""
    return _lasting_faults(_sampled_frames(stretches, sfreq), partial(eog_symptoms, gain=1.0))


def _sampled_frames(stretches: Sequence[Array], sfreq: float) -> list[Frame]:
    stretches = stretches[:: 1 + len(stretches) // _MOST_FRAMES]
    seconds = sum(stretch.shape[1] for stretch in stretches) / sfreq
    frames = []
    for stretch in stretches if 2 * HOP * sfreq >= 8 else ():
        _, stack = frames_of(stretch, sfreq, every=max(HOP, seconds / _MOST_FRAMES))
        pairs = zip(stack.samples, stack.spectrum, strict=True)
        frames += [replace(stack, samples=samples, spectrum=bins) for samples, bins in pairs]
    return frames


def _lasting_faults(frames: list[Frame], examine: Callable[[Frame], Symptoms]) -> dict[int, str]:
    found = [examine(frame) for frame in frames]
    if not found:
        return {}
    mild = np.mean([symptoms.any() for symptoms in found], axis=0) > _MILD_SHARE
    pops = np.array([symptoms.popping for symptoms in found])
    # A small pop counts only if it is repeated. One pop may show in two frames, which overlap.
    repeated = np.any(pops[2:] & np.logical_or.accumulate(pops)[:-2], axis=0)
    popping = repeated & (pops.mean(axis=0) >= _POP_SHARE)
    gross = np.mean([symptoms.sure for symptoms in found], axis=0) > _GROSS_SHARE
    return {
        row: Counter(filter(None, (each.fault_of(row) for each in found))).most_common(1)[0][0]
        for row in np.flatnonzero(mild | gross | popping).tolist()
    }
