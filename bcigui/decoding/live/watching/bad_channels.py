"""Which channels are bad for most of a stretch: for the quality map, training and a starter.

They are judged by the same `symptoms` as in the guard, so that all four agree.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bcigui.decoding.live.reference import guess_reference
from bcigui.decoding.live.watching.frames import HOP, Frame, frames_of, n_frames
from bcigui.decoding.live.watching.symptoms import EegExaminer, Symptoms, eog_symptoms
from bcigui.eeg.arrays import Array

_MOST_FRAMES = 60  # spread evenly; more would only take time
_MILD_SHARE = 0.5  # of the frames; from there on the guard's count of symptoms keeps rising
_GROSS_SHARE = 0.2  # of the frames, for a symptom on which the guard acts at once
_POP_SHARE = 2 / n_frames(3)  # the guard acts on two pops in 3 s


def bad_eeg_channels(
    stretches: Sequence[Array], names: Sequence[str], sfreq: float
) -> dict[int, str]:
    """Return row → fault. Each stretch is unfiltered (channels, samples) in µV."""
    frames = _frames(stretches, sfreq)
    if not frames or not names:
        return {}
    reference = guess_reference(names)
    examiner, faults = EegExaminer(reference, guessed=True), dict[int, str]()
    for _ in range(2):  # the second time, bad channels no longer mislead about the others
        bad = np.isin(np.arange(len(names)), list(faults))
        if bad.all():
            break
        gain = float(np.median([reference.gain_of(frame.rhythms, ~bad) for frame in frames]))
        faults = _lasting(frames, partial(examiner.symptoms, bad=bad, gain=gain, most_loud=False))
        if not faults:
            break
    return faults


def bad_eog_channels(stretches: Sequence[Array], sfreq: float) -> dict[int, str]:
    """Do the same for channels that no other is like, such as EOG and EMG."""
    return _lasting(_frames(stretches, sfreq), partial(eog_symptoms, gain=1.0))


def _frames(stretches: Sequence[Array], sfreq: float) -> list[Frame]:
    stretches = stretches[:: 1 + len(stretches) // _MOST_FRAMES]
    seconds = sum(stretch.shape[1] for stretch in stretches) / sfreq
    frames = []
    for stretch in stretches if 2 * HOP * sfreq >= 8 else ():
        _, stack = frames_of(stretch, sfreq, every=max(HOP, seconds / _MOST_FRAMES))
        pairs = zip(stack.samples, stack.spectrum, strict=True)
        frames += [replace(stack, samples=samples, spectrum=bins) for samples, bins in pairs]
    return frames


def _lasting(frames: list[Frame], examine: Callable[[Frame], Symptoms]) -> dict[int, str]:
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
