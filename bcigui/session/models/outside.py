"""Another program's scores in place of a model."""

import numpy as np

from bcigui.decoding.algorithms.features import Power
from bcigui.decoding.algorithms.lda import Linear
from bcigui.decoding.model import Branch, Model
from bcigui.eeg.events import CLASS_LABELS
from bcigui.errors import BciguiError
from bcigui.session.study.subject import ModelInUse
from bcigui.sources.lsl.discovery import StreamDescription
from bcigui.sources.lsl.scores import ScoreStream
from bcigui.sources.source import SourceInfo
from bcigui.version import __version__

_WINDOW = (0.5, 3.5)  # s; where the muscle check looks in each trial
_WATCHED = 1.0  # s of EEG that the other program is taken to read


def outside_scores(wanted: StreamDescription | str, source: SourceInfo) -> ModelInUse:
    """Connect to a stream of scores. Its stand-in model has the guard watch all EEG channels."""
    channels = tuple(each.name for each in source.channels if each.type == "eeg" and each.enabled)
    if not channels:
        raise BciguiError(f'"{source.name}" has no EEG channel. Give its channels their types.')
    stream = ScoreStream(wanted)
    n_channels, n_classes = len(channels), len(stream.classes)
    silent = Linear(np.zeros((n_classes, n_channels)), np.zeros(n_channels), np.zeros(n_classes))
    n_samples = round(_WATCHED * source.sfreq)
    model = Model(
        "lsl-scores",
        "imagery",
        stream.classes,
        {CLASS_LABELS.get(name, name): name for name in stream.classes},
        channels,
        source.sfreq,
        _WINDOW,
        (Branch(np.eye(n_channels), None, Power(log=False), silent, n_samples, n_samples),),
        version=__version__,
        verdict="The scores come from another program, so bcigui knows nothing of their accuracy.",
        score_stream=stream.name,
    )
    return ModelInUse(model, scores=stream)
