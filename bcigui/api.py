"""The public functions, which `bcigui` exports. Their signatures are a promise."""

import dataclasses
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcigui.decoding.live import decoder
from bcigui.decoding.live.decoder import Output
from bcigui.decoding.model import Model
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, listing
from bcigui.storage import model_file, reading
from bcigui.training import train as training
from bcigui.training.applying import Prediction, apply_model
from bcigui.training.settings import TrainingSettings

File = str | os.PathLike[str]


def read_recording(path: File, channels: File | None = None) -> Recording:
    """Return a recording in µV. `channels` is a channel table, as for `--channels`."""
    return reading.read_recording(Path(path), Path(channels) if channels else None)


def train(
    recordings: Recording | File | Iterable[Recording | File],
    classes: Mapping[str, str] | None = None,
    **settings: Any,
) -> Model:
    """Train and validate a model. `classes` maps each class to its event: `{"left": "T1"}`.

    `settings` are the options of `bcigui train`: `method="csp"`, `band=(8, 30)`.
    """
    known = [field.name for field in dataclasses.fields(TrainingSettings)]
    if unknown := sorted(set(settings) - set(known)):
        raise BciguiError(f"There is no setting {listing(unknown)}. Use {listing(known, 30)}.")
    events = {str(event): name for name, event in classes.items()} if classes else None
    if classes and events and len(events) < len(classes):
        raise BciguiError("Two classes have the same event. Give each its own.")
    if isinstance(recordings, Recording | str | os.PathLike):
        recordings = [recordings]
    chosen = {key: tuple(v) if isinstance(v, list) else v for key, v in settings.items()}
    read = (recording for item in recordings for recording in _recordings(item))
    options = TrainingSettings(**chosen)  # type: ignore[arg-type]
    return training.train(read, events, options, training.Extras(figures=False)).model


def apply(model: Model, recording: Recording | File) -> list[Prediction]:
    """Return a prediction for each trial of a recording, with `onset`, `label` and `predicted`."""
    if not isinstance(recording, Recording):
        recording = read_recording(recording)
    return apply_model(model, recording).predictions


def save_model(model: Model, path: File) -> None:
    """Write a model file that the window and the commands can load."""
    model_file.save_model(Path(path), model)


def load_model(path: File) -> Model:
    """Return the model in a file. Loading never runs code from it."""
    return model_file.load_model(Path(path))[0]


class Decoder:
    """Decodes a stream with these `channels` and this rate, chunk by chunk, as the window does."""

    def __init__(self, model: Model, channels: Sequence[str], sfreq: float) -> None:
        self._decoder = decoder.Decoder(model, list(channels), sfreq)

    def push(self, chunk: ArrayLike) -> list[Output]:
        """Take the next (channels, samples) in µV; return a (sample, scores) for every 40 ms."""
        return self._decoder.push(np.asarray(chunk))


def _recordings(item: Recording | File) -> Iterable[Recording]:
    if isinstance(item, Recording):
        return [item]
    return map(reading.read_recording, reading.find_recordings(Path(item)))
