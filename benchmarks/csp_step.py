"""One live CSP step on 118 channels."""

import mne

from bcigui.eeg.arrays import Array
from bcigui.training.train import Extras, train
from benchmarks import plain_csp
from benchmarks.accuracy_peers import band_passed_trials
from benchmarks.common import Row
from benchmarks.live import FilteredWindow, step_times
from benchmarks.simulated import calibration, eeg_only


def rows() -> list[Row]:
    work = "one live CSP step, 118 channels"
    recording = eeg_only(calibration(100, 118, 100))
    model = train([recording], None, plain_csp.SETTINGS, Extras(figures=False)).model
    (branch,) = model.branches
    assert branch.sections is not None
    window = FilteredWindow(branch.sections, recording.data[:, 0], branch.n_live)
    with mne.use_log_level("error"):
        pipeline = plain_csp.peer().fit(*band_passed_trials(recording, plain_csp.CLASSES))
        csp, lda = pipeline[0], pipeline[1]

        def peer(chunk: Array) -> float:
            return lda.decision_function(csp.transform(window(chunk)[None]))[0]

        times = step_times(work, model, recording, peer)
    return [Row(work, "SciPy filter + MNE CSP + scikit-learn LDA", *times, target=10)]
