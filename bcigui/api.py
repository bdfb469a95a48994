"""The public functions, which `bcigui` exports. Their signatures are a promise."""

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcigui.decoding.live import decoder
from bcigui.decoding.live.decoder import Output
from bcigui.decoding.model import Model
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, said_once
from bcigui.storage import model_file, reading
from bcigui.storage.batch import Batch
from bcigui.training import train as training
from bcigui.training.applying import Prediction
from bcigui.training.history import Origin, new_history
from bcigui.training.series import Series
from bcigui.training.settings import settings_from
from bcigui.training.starter import HANDS, starter_model

File = str | os.PathLike[str]
Data = Recording | File | Any  # Any: MNE's Raw or Epochs


def read_recording(
    path: Data,
    channels: File | None = None,
    sfreq: float | None = None,
    events: File | None = None,
    *,
    variable: str | None = None,
    axes: str | None = None,
    cue_at: float | None = None,
) -> Recording:
    """Return a file, or MNE's Raw or Epochs, as a recording in µV.

    `channels` is a channel table, `sfreq` the rate of a file that states none, and `events` the
    column that holds the cues, or a file of labels. `variable` is the array with the samples,
    `axes` its order, and `cue_at` the seconds from an epoch's start to its cue. All are as the
    flags of those names.
    """
    table, events = Path(channels) if channels else None, os.fspath(events) if events else None
    if reading.is_mne(path):
        return reading.from_mne(path, table, events, cue_at)
    if not isinstance(path, str | os.PathLike):
        raise BciguiError(
            f"A {type(path).__name__} cannot be read as a recording. Give a file's path, or MNE's "
            "Raw or Epochs."
        )
    return reading.read_recording(Path(path), table, sfreq, events, variable, axes, cue_at)


def train(
    recordings: Data | Iterable[Data], classes: Mapping[str, str] | None = None, **settings: Any
) -> Model:
    """Train and validate a model. `classes` maps each class to its event: `{"left": "T1"}`.

    `settings` are the options of `bcigui train`: `method="csp"`, `band=(8, 30)`.
    """
    options = settings_from(settings)
    left_out: list[Notice] = []
    runs = _read_all(_as_list(recordings), left_out)
    extras = training.Extras(figures=False, warnings=left_out)
    return training.train(runs, _events(classes), options, extras).model


def starter(recording: Data, classes: Sequence[str] = HANDS) -> Model:
    """Return a model that needs no calibration, from 30 s of EEG whose events are ignored."""
    if not isinstance(recording, Recording):
        recording = read_recording(recording)
    names = [name.strip() for name in classes.split(",")] if isinstance(classes, str) else classes
    model = starter_model(recording, list(names))
    return dataclasses.replace(model, history=new_history(Origin.of(recording)))


class Predictions(list[Prediction]):
    """A list of trials that also has the `model` as it ended, and the `warnings`."""

    model: Model
    warnings: list[Notice]


def apply(
    model: Model,
    recording: Data | Iterable[Data],
    classes: Mapping[str, str] | None = None,
    *,
    adapt: bool = False,
    learn: bool = False,
) -> Predictions:
    """Return a prediction for each trial of one or more recordings, as `bcigui apply` does.

    Each has `onset`, `label` and `predicted`. The model that is passed in stays as it is.
    """
    series, items = Series(model, _events(classes), adapt, learn), _as_list(recording)
    predictions, warnings = Predictions(), list[Notice]()
    for run in _read_all(items, warnings):
        applied = series.apply(run)
        predictions += applied.predictions
        warnings += applied.warnings
    predictions.model = series.model
    predictions.warnings = said_once(warnings + series.order_warnings())
    if series.has_learned:
        predictions.model = series.learned_model(_read_all(items, []))[0]
    return predictions


def save_model(model: Model, path: File) -> None:
    """Write a model file that the window and the commands can load."""
    model_file.save_model(Path(path), model)


def load_model(path: File) -> Model:
    """Return the model in a file. Loading never runs code from it."""
    return model_file.load_model(Path(path))[0]


class Decoder:
    """Decodes a stream with these `channels` and this rate, chunk by chunk, as the window does.

    With `adapt`, the signal is aligned to the calibration's as it comes.
    """

    def __init__(
        self, model: Model, channels: Sequence[str], sfreq: float, *, adapt: bool = False
    ) -> None:
        self._decoder = decoder.Decoder(model, list(channels), sfreq)
        self._decoder.align = adapt

    @property
    def warnings(self) -> list[Notice]:
        """What has been noticed so far, such as a failed electrode."""
        return list(self._decoder.warnings)

    def push(self, chunk: ArrayLike) -> list[Output]:
        """Take the next (channels, samples) in µV; return a (sample, scores) for every 40 ms."""
        return self._decoder.push(np.asarray(chunk))


def _events(classes: Mapping[str, str] | None) -> dict[str, str] | None:
    """Turn class → event label into event label → class."""
    if not classes:
        return None
    events = {str(event): name for name, event in classes.items()}
    if len(events) < len(classes):
        raise BciguiError("Two classes have the same event. Give each its own.")
    return events


def _as_list(data: Data | Iterable[Data]) -> list[Data]:
    single = isinstance(data, Recording | str | os.PathLike) or reading.is_mne(data)
    return [data] if single or not isinstance(data, Iterable) else list(data)


def _read_all(items: Iterable[Data], warnings: list[Notice]) -> Iterator[Recording]:
    """Read one recording at a time. A folder stands for the recordings in it."""
    for item in items:
        if isinstance(item, str | os.PathLike):
            yield from (batch := Batch([Path(item)], reading.read_recording))
            warnings += batch.warnings
        else:
            yield item if isinstance(item, Recording) else read_recording(item)
