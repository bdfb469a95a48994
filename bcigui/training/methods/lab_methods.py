"""A lab's decoder as a method: fitted on the windows that it will get live."""

import numpy as np

from bcigui.decoding.algorithms.features import Samples
from bcigui.decoding.algorithms.lda import Linear
from bcigui.decoding.lab_decoders import classifier as lab
from bcigui.decoding.lab_decoders.stored import StoredClassifier, check_storable
from bcigui.decoding.model import Branch
from bcigui.eeg.positions import standard_name
from bcigui.plugin_host.faults import blamed_on
from bcigui.plugin_host.registry import Plugin
from bcigui.training.methods.fitting import Fit, Task


def fit_plugin(plugin: Plugin, task: Task) -> Fit:
    """Fit a new classifier to the known trials. A trial scores the mean of its windows."""
    declared: lab.LabDecoder = plugin.content
    trials, picks, n_classes = task.trials, task.choice.picks, len(task.classes)
    band = task.settings.band or declared.band or task.choice.band
    sections, options = trials.band_pass(band), declared.options(task.settings.options)
    signals = trials.remember(
        ("samples", band, task.span, picks.tobytes()),
        lambda: trials.measure(np.asarray, picks, task.span, sections),
    )
    windows = lab.windows_of(signals, task.lengths[0])
    names = tuple(map(standard_name, trials.names(picks)))
    with blamed_on(plugin.name, "in training"):
        classifier = declared.unfitted(trials.sfreq, names, options)
        check_storable(classifier)
        lab.fit(classifier, windows[task.known], task.labels[task.known])
        singly = windows.reshape(-1, *windows.shape[2:])
        scores = lab.scores_of(classifier, singly, n_classes)
        lab.check_repeatable(classifier, singly, scores)
        stored = StoredClassifier(
            plugin.identity, options, trials.sfreq, names, task.lengths[0], n_classes,
            lab.can_learn(classifier), data=np.zeros(0, np.uint8),
        ).holding(classifier, declared)  # fmt: skip
    readout = Linear(np.eye(n_classes), np.zeros(n_classes), np.zeros(n_classes))
    spatial = trials.embed(np.eye(len(picks)), picks)
    branch = Branch(spatial, sections, Samples(), readout, *task.lengths, classifier=stored)
    return Fit(scores.reshape(len(windows), -1, n_classes).mean(axis=1), lambda: [branch])
