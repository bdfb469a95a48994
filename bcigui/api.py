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
from bcigui.eeg.events import Trial
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, said_once
from bcigui.storage import model_file
from bcigui.storage.opening import reading
from bcigui.storage.opening.finding import Batch
from bcigui.training import train as training
from bcigui.training.applier import ModelApplier
from bcigui.training.history import Owner, new_history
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
    """Read a recording of any format, or take one from MNE.

    Parameters
    ----------
    path : path-like, mne.io.Raw or mne.Epochs
        The recording. Its format is told from the file.
    channels : path-like or None
        A channel table, which gives the channels their names, types and positions.
    sfreq : float or None
        The sampling rate in Hz, for a file that states none.
    events : str, path-like or None
        The column, channel or stream that holds the cues, or a file of labels.
    variable : str or None
        The array that holds the samples, in a file that has several.
    axes : str or None
        The order of that array's axes, such as "trials,channels,samples".
    cue_at : float or None
        The seconds from the start of an epoch or a trial to its cue.

    Returns
    -------
    Recording
        It has `data` (channels, samples) in µV, `sfreq`, `names`, `channels`, `events` and
        `warnings`. Its `to_mne()` gives a `Raw` or `Epochs`.

    Raises
    ------
    BciguiError
        If the file cannot be read, or needs one of the arguments above. The message says which.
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
    """Train a model and validate it, as the Training tab does.

    Parameters
    ----------
    recordings : Recording, path-like, mne.io.Raw, mne.Epochs, or an iterable of them
        The runs of one subject. A folder stands for the recordings in it.
    classes : mapping or None
        Each class's event, as in `{"left": "T1", "right": "T2"}`. Events that bcigui knows, such
        as those of its own runs, need none.
    **settings
        The flags of `bcigui train`, with `_` for `-`. The most used are `method` (such as "auto",
        "csp" or "riemann"), `band` as (low, high) in Hz, `window` as (start, stop) in seconds from
        the cue, and `cv` (such as "runs", "blocks" or "none"). The `method` may be a plug-in's
        name, and `options` a dictionary of its own settings.

    Returns
    -------
    Model
        It has `method`, `classes`, `channels`, `window`, and a `summary` with the keys `n_trials`,
        `accuracy`, `above_chance`, `band`, `verdict` and `warnings`. Read the last two before you
        report the accuracy.
    """
    options = settings_from(settings)
    left_out: list[Notice] = []
    runs = _read_all(_as_list(recordings), left_out)
    extras = training.Extras(figures=False, warnings=left_out)
    return training.train(runs, _events(classes), options, extras).model


def starter(recording: Data, classes: Sequence[str] = HANDS) -> Model:
    """Make a model of imagined movements that needs no calibration.

    Parameters
    ----------
    recording : Recording, path-like, mne.io.Raw or mne.Epochs
        About 30 s of the subject's EEG, with electrodes over the motor areas. Its events are
        ignored.
    classes : sequence of str
        Two to four of "left", "right", "foot" and "hands", which means both.

    Returns
    -------
    Model
        It goes by anatomy alone, until `apply` lets it learn.
    """
    if not isinstance(recording, Recording):
        recording = read_recording(recording)
    names = [name.strip() for name in classes.split(",")] if isinstance(classes, str) else classes
    model = starter_model(recording, list(names))
    return dataclasses.replace(model, history=new_history(Owner.of(recording)))


class Predictions(list[Trial]):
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
    """Run the live decoder over recordings and predict each trial, as `bcigui apply` does.

    Parameters
    ----------
    model : Model
        It stays as it is.
    recording : Recording, path-like, mne.io.Raw, mne.Epochs, or an iterable of them
        What the model adapts to or learns carries over from one to the next.
    classes : mapping or None
        Each class's event, as in `{"left": "T1", "right": "T2"}`. It is needed only if the
        events differ from those of the training.
    adapt : bool
        Whether to follow changes of the signal, without labels.
    learn : bool
        Whether to adapt, and also learn from each trial's label after predicting it.

    Returns
    -------
    list
        One item for each trial, with `onset` in seconds and the classes `label` and `predicted`.
        `predicted` is "" if the signal was too disturbed. The list also has the attributes
        `model`, the model as it ended, and `warnings`.
    """
    applier, items = ModelApplier(model, _events(classes), adapt, learn), _as_list(recording)
    predictions, warnings = Predictions(), list[Notice]()
    for run in _read_all(items, warnings):
        applied = applier.apply(run)
        predictions += applied.predictions
        warnings += applied.warnings
    predictions.model = applier.model
    predictions.warnings = said_once(warnings + applier.order_warnings())
    if applier.has_learned:
        predictions.model = applier.learned_model(_read_all(items, []))[0]
    return predictions


def save_model(model: Model, path: File) -> None:
    """Write a model file that the window and the commands can load.

    Parameters
    ----------
    model : Model
        From `train`, `starter`, `apply` or `load_model`.
    path : path-like
        Its name should end in ".bcigui". The file is written whole or not at all.
    """
    model_file.save_model(Path(path), model)


def load_model(path: File) -> Model:
    """Read a model file. That never runs code from it.

    Parameters
    ----------
    path : path-like
        A ".bcigui" file of this release or an earlier one.

    Returns
    -------
    Model

    Raises
    ------
    BciguiError
        If the file is damaged, or from a later release.
    """
    return model_file.load_model(Path(path))[0]


class Decoder:
    """Decode a stream chunk by chunk, as the window does, and rebuild failing electrodes.

    Parameters
    ----------
    model : Model
        It finds its channels by name.
    channels : sequence of str
        The name of each row of the stream.
    sfreq : float
        The stream's sampling rate, in Hz.
    adapt : bool
        Whether to align the signal to the calibration's as it comes.
    """

    def __init__(
        self, model: Model, channels: Sequence[str], sfreq: float, *, adapt: bool = False
    ) -> None:
        changed = decoder.ready_to_decode(model)
        self._decoder = decoder.Decoder(model, list(channels), sfreq)
        self._decoder.warnings += changed
        self._decoder.align = adapt

    @property
    def warnings(self) -> list[Notice]:
        """What has been noticed so far, such as a failed electrode."""
        return list(self._decoder.warnings)

    def push(self, chunk: ArrayLike) -> list[Output]:
        """Take the stream's next samples. The size of the chunks makes no difference.

        Parameters
        ----------
        chunk : array, shape (channels, samples)
            Unfiltered, in µV.

        Returns
        -------
        list of (int, ndarray)
            A pair for every 40 ms that the chunk completes, once a whole window has come: the
            index of the newest sample used, and one score for each of `model.classes`. The scores
            are zero while the signal cannot be decoded.
        """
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
