"""Which of a stream's channels the decoder takes in."""

from collections.abc import Sequence

import numpy as np

from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import index_of, match_channels
from bcigui.eeg.positions import cap_positions
from bcigui.errors import BciguiError


class Inputs:
    """The decoder's rows: the model's EEG channels, the cap's other EEG channels, then the EOG.

    The other EEG channels are watched, and help to rebuild. Names are spelt as in the stream.
    """

    def __init__(self, model: Model, channels: Sequence[str]) -> None:
        self._n_channels = len(channels)
        own = match_channels(model.channels, channels)
        eog = [index_of(name, channels) for name in model.eog_channels]
        eog_rows = [] if None in eog else [row for row in eog if row is not None]
        others = sorted(_eeg_rows(model, channels) - {*own, *eog})
        pairs = list(zip(model.channels, own, strict=True))
        self.missing = tuple(name for name, row in pairs if row is None)
        self.eeg = (
            *(name if row is None else channels[row] for name, row in pairs),
            *(channels[row] for row in others),
        )
        self.eog = tuple(channels[row] for row in eog_rows)
        self._rows = np.array([row or 0 for row in (*own, *others, *eog_rows)])
        self._absent = [i for i, row in enumerate(own) if row is None]

    def check(self, data: Array) -> None:
        if data.ndim != 2 or len(data) != self._n_channels:
            raise BciguiError(
                f"The decoder expects {self._n_channels} channels × samples, "
                f"but got an array of shape {data.shape}."
            )

    def pick(self, data: Array) -> Array:
        """Return a copy of the decoder's rows of a chunk. A missing channel is zero."""
        rows = data[self._rows]
        if self._absent:
            rows[self._absent] = 0
        return rows


def _eeg_rows(model: Model, channels: Sequence[str]) -> set[int]:
    """Return the rows that were EEG in the calibration, or else those with a position."""
    if model.reference is None:
        return {row for row, position in enumerate(cap_positions(channels)) if position}
    return {row for row in match_channels(model.reference.channels, channels) if row is not None}
