"""One live slow-potential step, at the sizes of Table II in Dornhege et al. (2003)."""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from bcigui.decoding.algorithms.csp import fit_csp
from bcigui.decoding.algorithms.slow import fft_chain, outer_products
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import StreamFilter
from bcigui.eeg.recording import Recording
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Extras, train
from benchmarks.common import Row
from benchmarks.live import FilteredWindow, step_times
from benchmarks.simulated import calibration, eeg_only

_SFREQ = 100
_WINDOW = (1.0, 1.5)  # the paper's chain, ending where the simulated imagery has its potential


def rows() -> list[Row]:
    recordings = [eeg_only(calibration(320, n_channels, _SFREQ)) for n_channels in (27, 52, 120)]
    return [_row(recording, n_filters) for recording in recordings for n_filters in (2, 4)]


def _row(recording: Recording, n_filters: int) -> Row:
    n_channels = len(recording.channels)
    work = f"one live slow-potential step, {n_channels} channels, {n_filters} filters"
    settings = TrainingSettings(
        method="csp-scp",
        paradigm="typing",
        window=_WINDOW,
        filters=n_filters // 2,
        regularise=False,
        outliers="off",
        drop_bad_channels=False,
        cv="none",
    )
    model = train([recording], None, settings, Extras(figures=False)).model
    (branch,) = model.branches
    assert branch.sections is not None
    weights, bias = _unfolded(recording, branch.sections, branch.n_live, n_filters)
    window = FilteredWindow(branch.sections, recording.data[:, 0], branch.n_live)

    def peer(chunk: Array) -> float:
        return np.vdot(weights, fft_chain(window(chunk), _SFREQ)) + bias

    times = step_times(work, model, recording, peer)
    target = 30 if n_channels == 120 else 0
    return Row(work, "SciPy drift filter + an FFT on every channel", *times, target)


def _unfolded(recording: Recording, sections: Array, n: int, n_filters: int) -> tuple[Array, float]:
    """Return CSP-SCP's weights on the (channels, 3) results of the literal chain, and its bias."""
    data = StreamFilter(sections)(recording.data)
    ends = [event.sample + round(_WINDOW[1] * _SFREQ) for event in recording.events]
    potentials = np.stack([fft_chain(data[:, end - n : end], _SFREQ) for end in ends])
    labels = np.unique([event.label for event in recording.events], return_inverse=True)[1]
    filters = fit_csp(outer_products(potentials), labels, n_filters // 2).filters
    lda = LinearDiscriminantAnalysis().fit((filters.T @ potentials).reshape(len(ends), -1), labels)
    return filters @ lda.coef_.reshape(n_filters, -1), lda.intercept_[0]
