"""Figures on slow potentials: their averages, the error against time, and what rhythms add."""

import numpy as np

from bcigui.analysis.figures import Bars, Curves, Figure, Line, Series, Table
from bcigui.analysis.measures import binned, smoothed
from bcigui.analysis.potentials import Potentials
from bcigui.analysis.skill.chance import chance_level, chance_limit, wilson_interval
from bcigui.analysis.skill.wording import percent
from bcigui.decoding.algorithms.features import log_power
from bcigui.decoding.algorithms.lda import held_out_accuracy
from bcigui.eeg.arrays import Array
from bcigui.training.evidence.inputs import FigureInputs, chance_line, chance_series
from bcigui.training.methods import slow_methods

_MOST_POINTS = 125  # of an average potential
_EMG_SECONDS = 0.1


def average_potentials(inputs: FigureInputs) -> Potentials:
    trials, (start, stop) = inputs.trials, inputs.task.choice.window
    first, last = trials.extent
    if not trials.before_key:  # an earlier baseline would include the end of the previous trial
        first = max(first, min(start, -0.1))
    times = trials.times((first, last))
    width = -(-len(times) // _MOST_POINTS)
    n_baseline = max(1, round(0.1 * trials.sfreq))

    def prepared(cut: Array) -> Array:
        return binned(cut - cut[..., :n_baseline].mean(axis=-1, keepdims=True), width)

    span, drift = trials.span((first, last)), trials.drift_filter()
    averages = inputs.means(trials.measure(prepared, trials.eeg, span, drift, slow=True))
    if not trials.before_key:  # over seconds, the rhythms would hide the slow course
        averages = smoothed(averages, 5)
    interval = (round(max(start, stop - 0.15), 3) if trials.before_key else start, stop)
    cap = (inputs.names, inputs.positions)
    return Potentials(
        inputs.task.classes, *cap, binned(times, width), averages, inputs.event, interval
    )


def error_against_time(inputs: FigureInputs) -> list[Figure]:
    """Train and test classifiers on windows that end at different times, on EEG and on EMG."""
    times = _window_ends(inputs)
    if len(times) < 2:
        return []
    limit = _error_limit(inputs)
    eeg = _errors(inputs, _slow_features(inputs, times))
    series, marks = [Series("EEG, slow potentials", eeg), chance_series(limit, times)], []
    finding = "There is no EMG channel, so the onset of the movement is unknown."
    if len(inputs.trials.of_type("emg")):
        emg = _errors(inputs, _muscle_features(inputs, times))
        series.append(Series("EMG", emg))
        finding = "The EMG never predicts the class better than chance."
        if (onset := leaves_chance(emg, limit)) is not None:
            when = f"{1000 * times[onset]:.0f}\N{NO-BREAK SPACE}ms".replace("-", "−")
            error = percent(eeg[onset] / 100)
            marks.append(Line(float(times[onset]), f"EMG onset {when}: EEG error {error}"))
            finding = f"The EMG tells the class from {when} on. There the EEG's error is {error}."
    curves = Curves(
        "", f"End of the window, from {inputs.event} (s)", "Error (%)", times, tuple(series),
        None, (), tuple(marks),
        (0, 5 + max(float(s.y.max()) for s in series)),
    )  # fmt: skip
    caption = (
        f"{finding} Each point is a classifier that sees only the signal before that time, tested "
        "by 10-fold cross-validation. Below the dashed line it is better than chance."
    )
    if marks and inputs.trials.before_key:
        caption += " Only points before the EMG onset predict the movement."
    return [Figure("Error against time", caption, (curves,))]


def error_at_emg_onset(inputs: FigureInputs) -> tuple[float, float] | None:
    """Return that figure's EMG onset in seconds, and the EEG's error there as a share."""
    times = _window_ends(inputs)
    if len(times) < 2 or not len(inputs.trials.of_type("emg")):
        return None
    onset = leaves_chance(_errors(inputs, _muscle_features(inputs, times)), _error_limit(inputs))
    if onset is None:
        return None
    errors = _errors(inputs, _slow_features(inputs, times)[[onset]])
    return float(times[onset]), float(errors[0]) / 100


def _error_limit(inputs: FigureInputs) -> float:
    return 100 * (1 - chance_limit(len(inputs.labels), chance_level(inputs.labels)))


def leaves_chance(errors: Array, limit: float) -> int | None:
    """Return the index from which the error stays below `limit` up to its minimum, if it does."""
    best = int(errors.argmin())
    if errors[best] >= limit:
        return None
    return int(np.flatnonzero(np.r_[True, errors[:best] >= limit])[-1])


def _window_ends(inputs: FigureInputs) -> Array:
    trials, (first, last) = inputs.trials, inputs.trials.extent
    if trials.before_key:
        last = min(last, 0.0)  # finer towards the key, where the EMG sets in
        ends = (last - np.r_[np.arange(0.6, 0.21, -0.04), np.linspace(0.2, 0, 11)]).round(6)
        return ends[ends >= first + 0.15 - 1e-6]
    return np.linspace(max(first + 0.5, min(0.0, last - 0.5)), last, 17).round(6)


def _slow_features(inputs: FigureInputs, times: Array) -> Array:
    """Return (times, trials, features). One stacked kernel takes them in one pass."""
    trials = inputs.trials
    length = 0.15 if trials.before_key else 0.5
    windows = [(float(end) - length, float(end)) for end in times]
    kernels = [slow_methods.temporal_kernel(trials, window, None) for window in windows]
    stops = np.array([trials.span(window)[1] for window in windows])
    starts = stops - [kernel.shape[1] for kernel in kernels]
    stacked = np.vstack(
        [
            np.pad(kernel, ((0, 0), (start - starts.min(), stops[-1] - stop)))
            for kernel, start, stop in zip(kernels, starts, stops, strict=True)
        ]
    )
    parts = trials.potentials(stacked, int(stops[-1]), inputs.task.choice.picks)
    return np.stack([part.reshape(len(part), -1) for part in np.split(parts, len(times), axis=2)])


def _muscle_features(inputs: FigureInputs, times: Array) -> Array:
    trials = inputs.trials
    n = max(1, round(_EMG_SECONDS * trials.sfreq))
    stops = np.array([trials.span((end, end))[1] for end in times])
    power = trials.measure(
        lambda cut: np.stack([cut[..., at : at + n].mean(axis=-1) for at in stops - stops[0]], 1),
        trials.of_type("emg"),
        (int(stops[0]) - n, int(stops[-1])),
    )
    return log_power(np.abs(power)).swapaxes(0, 1)


def _errors(inputs: FigureInputs, features: Array) -> Array:
    known = inputs.task.known
    return 100 - 100 * np.array([held_out_accuracy(x[known], inputs.labels) for x in features])


def combination(inputs: FigureInputs) -> list[Figure]:
    """Score slow potentials, rhythms and their sum on the folds of the validation."""
    if inputs.validation is None:
        return []
    hits = []
    for fitted, test in inputs.validation.first_pass:
        slow = slow_methods.lrp(fitted.task).scores[test]
        rhythms = slow_methods.rhythm_branch(fitted.task).scores[test]
        both = slow_methods.prob(fitted.task).scores[test]
        guesses = fitted.classes[np.argmax([slow, rhythms, both], axis=2)]
        hits.append(guesses == inputs.trials.labels[test])
    correct = np.hstack(hits)
    accuracies = 100 * correct.mean(axis=1)
    intervals = 100 * np.array([wilson_interval(row.mean(), len(row)) for row in correct])
    names = ("Slow potentials", "Rhythms", "Both (PROB)")
    gains = ("", "", f"{accuracies[2] - accuracies[:2].max():+.1f} points".replace("-", "−"))
    rows = tuple(
        (name, f"{accuracy:.1f} %", f"{100 - accuracy:.1f} %", gain)
        for name, accuracy, gain in zip(names, accuracies, gains, strict=True)
    )
    chance = chance_line(inputs.validation.score)
    bars = Bars("", "Accuracy (%)", names, accuracies, intervals, chance, 2, (0, 100))
    caption = (
        "Accuracy from slow potentials, from rhythms and from both, on the same test trials. Gain "
        "is what combining adds to the better of the two. Whiskers are 95 % intervals."
    )
    table = Table("", ("Features", "Accuracy", "Error", "Gain"), rows)
    return [Figure("Slow + rhythms", caption, (table, bars), 2)]
