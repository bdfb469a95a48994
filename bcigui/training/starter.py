"""A starter: a model for imagined movements that needs no calibration, only unlabelled EEG."""

from collections.abc import Sequence

import numpy as np

from bcigui.decoding.algorithms import motor_areas
from bcigui.decoding.learning.starter import starter_branches, working_rate
from bcigui.decoding.live.decoder import window_end
from bcigui.decoding.live.reference import measure_reference
from bcigui.decoding.live.symptoms import bad_eeg_channels
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel, pick
from bcigui.eeg.events import CLASS_LABELS, CLASS_NAMES
from bcigui.eeg.filters import HoldInvalid, Resampler
from bcigui.eeg.recording import Recording
from bcigui.eeg.scalp import positions_of
from bcigui.errors import BciguiError, Notice, listing
from bcigui.version import __version__

STARTER = "starter"  # the `method` of such a model
HANDS = ("left", "right")
FEWEST_SECONDS = 10.0
_MOST_SECONDS = 120.0  # more would change nothing
_WINDOW = (0.5, 3.5)  # s after the cue
_AREAS = {"C4": "the left hand", "C3": "the right hand", "Cz": "the foot"}


def starter_obstacle(channels: Sequence[Channel], classes: Sequence[str] = HANDS) -> str:
    """Return why there can be no starter for these channels and classes, or "" if there can."""
    limbs = motor_areas.AREAS
    if len(classes) < 2 or len(set(classes)) < len(classes) or not set(classes) <= set(limbs):
        return (
            f"Starting without calibration takes two to four of the classes {listing(limbs)}, "
            f"each once, and not {listing(classes) or 'none'}. For others, record a calibration."
        )
    positions = positions_of([channels[i] for i in pick(channels, "eeg")])
    missing = motor_areas.missing_electrodes(positions, classes)
    if not missing:
        return ""
    return (
        "Starting without calibration needs an EEG electrode at or next to "
        f"{listing(f'{name} (for {_AREAS[name]})' for name in missing)}, and there is none. If the "
        "cap has one, name it and switch it on, on the Amplifier tab or with a channel table. "
        "Otherwise record a calibration."
    )


def starter_model(recording: Recording, classes: Sequence[str] = HANDS) -> Model:
    """Return a starter for a recording's channels and rate. Its events are not looked at."""
    if obstacle := starter_obstacle(recording.channels, classes):
        raise BciguiError(obstacle)
    classes = [name for name in CLASS_NAMES if name in classes]
    picks = np.array(pick(recording.channels, "eeg"))
    sfreq = working_rate(recording.sfreq)
    stretches = _stretches(recording, picks, sfreq)
    bad = bad_eeg_channels(stretches, [recording.names[row] for row in picks], sfreq)
    faults = listing(f"{recording.names[picks[row]]} ({why})" for row, why in bad.items())
    good = [row for row in range(len(picks)) if row not in bad]
    channels = [recording.channels[i] for i in picks[good]]
    if starter_obstacle(channels, classes):
        raise BciguiError(
            f'Electrodes over the motor areas give no usable signal in "{recording.name}": '
            f"{faults}. Mend them, and start again."
        )
    stretches = [stretch[good] for stretch in stretches]
    placed = [row for row, channel in enumerate(channels) if channel.position]
    window = _window(recording)
    branches = starter_branches(
        [stretch[placed] for stretch in stretches],
        positions_of(channels)[placed],
        classes,
        sfreq,
        n_trial=window_end(window, sfreq) - int(window[0] * sfreq),
    )
    warnings = [Notice("bad_channels", f"Channels left out: {faults}.")] if bad else []
    return Model(
        STARTER,
        "imagery",
        tuple(classes),
        {CLASS_LABELS.get(name, name): name for name in classes},
        tuple(channels[row].name for row in placed),
        sfreq,
        window,
        branches,
        reference=measure_reference(stretches, [channel.name for channel in channels], sfreq),
        band=motor_areas.BROAD_BAND,
        recorded_sfreq=recording.sfreq,
        version=__version__,
        verdict="This starter comes from anatomy and has seen no trial, so its accuracy for this "
        "person is not known yet.",
        warnings=tuple(warnings),
    )


def _stretches(recording: Recording, picks: Array, sfreq: float) -> list[Array]:
    """Return the first minutes at the working rate: one stretch, or one per epoch."""
    total = min(recording.n_samples, round(_MOST_SECONDS * recording.sfreq))
    length = recording.epoching.n_samples if recording.epoching else total
    if total < FEWEST_SECONDS * recording.sfreq:
        raise BciguiError(
            f'"{recording.name}" lasts {total / recording.sfreq:.1f} s. Starting without '
            f"calibration needs {FEWEST_SECONDS:g} s of EEG, and does best with 30 s."
        )
    if length < 1.6 * recording.sfreq:
        raise BciguiError(
            f'The epochs of "{recording.name}" last {length / recording.sfreq:g} s. Starting '
            "without calibration needs a continuous recording, or epochs of 2 s or more."
        )
    parts = (recording.data[picks, start : start + length] for start in range(0, total, length))
    return [Resampler(recording.sfreq, sfreq)(HoldInvalid()(part)).astype(float) for part in parts]


def _window(recording: Recording) -> tuple[float, float]:
    """Return the usual window, ended early if the recording's epochs do."""
    if not recording.epoching:
        return _WINDOW
    end = round(recording.epoching.tmin + recording.epoching.n_samples / recording.sfreq, 6)
    return (_WINDOW[0], min(_WINDOW[1], end)) if end >= _WINDOW[0] + 1 else _WINDOW
