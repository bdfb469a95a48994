"""Figures of the validation: which test trials were right, and from when in the trial on."""

import functools
import math

import numpy as np

from bcigui.analysis.evidence import MuscleCheck
from bcigui.analysis.figures import Bars, Confusion, Curves, Figure, Line, Series, Table
from bcigui.analysis.skill.assessment import Assessment
from bcigui.analysis.skill.chance import wilson_interval
from bcigui.analysis.skill.wording import interval_text
from bcigui.decoding.live.decoder import STEP
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.training.data.parallel import in_parallel
from bcigui.training.data.trials import Trials
from bcigui.training.evidence.inputs import FigureInputs, chance_line, chance_series
from bcigui.training.pipeline import Fitted
from bcigui.training.validation.cross_validation import SCHEME_TITLES, Validation

_MOST_STEPS = 24
_ESTIMATE_RATE = 16  # Hz, Galán's


def validation_figure(inputs: FigureInputs) -> list[Figure]:
    if inputs.validation is None:
        return []
    score = inputs.validation.score
    caption = (
        f"Test trials, which the decoder was not trained on ({SCHEME_TITLES[score.scheme]}). The "
        "diagonal counts the correct ones. Whiskers are 95 % intervals. A run well below the "
        "others points to a loose electrode or a tired subject. Runs are numbered in the order "
        "of their files."
    )
    confusion = Confusion("Confusion matrix", inputs.trials.classes, score.confusion)
    figures = [Figure("Validation", caption, (confusion, _per_run(inputs, inputs.validation)), 2)]
    if (hits := estimate_hits(inputs.trials, inputs.validation)) is not None:
        figures.append(_estimates_figure(hits, inputs.trials.run_of[inputs.validation.tested]))
    return figures


def _estimates_figure(hits: Array, run_of: Array) -> Figure:
    parts = {f"Run {run + 1}": hits[run_of == run] for run in np.unique(run_of)}
    rows = tuple(
        (name, str(len(own)), str(own.size), f"{100 * own.mean():.1f} %")
        for name, own in (parts | {"All test runs": hits}).items()
    )
    caption = (
        "The live output on the test runs, scored every 62.5 ms within the decoded window, as in "
        "Galán's Table 1. The estimates of one trial overlap and are not independent, so the "
        "verdict counts whole trials."
    )
    table = Table("", ("Tested on", "Trials", "Estimates", "Right"), rows)
    return Figure("Every estimate", caption, (table,))


def _per_run(inputs: FigureInputs, validation: Validation) -> Bars:
    run_of = inputs.trials.run_of[validation.tested]
    runs = np.unique(run_of)
    accuracies = np.array([validation.correct[run_of == run].mean() for run in runs])
    counts = [len(np.unique(validation.tested[run_of == run])) for run in runs]
    return Bars(
        "Accuracy per run",
        "Accuracy (%)",
        tuple(f"Run {run + 1}" for run in runs),
        100 * accuracies,
        100 * np.array([wilson_interval(*pair) for pair in zip(accuracies, counts, strict=True)]),
        Line(100 * validation.score.chance, "chance level"),
        value_range=(0, 100),
    )


def estimate_hits(trials: Trials, validation: Validation) -> Array | None:
    """Return whether each live estimate within a test trial's window is right, (trials, estimates).

    That is how Galán scores his test runs, so other schemes give None.
    """
    if validation.score.scheme != "last-quarter":
        return None
    ((fitted, _),) = validation.first_pass
    start, stop = fitted.task.span
    n_live = max(branch.n_live for branch in fitted.fit.branches())
    ends = np.arange(stop, min(start + n_live, stop) - 1, -trials.sfreq / _ESTIMATE_RATE)
    scores, truth = held_out_outputs(trials, validation, ends[::-1].round().astype(int))
    return np.asarray(np.nanargmax(scores, axis=2) == truth[:, None])


def estimates_text(hits: Array) -> str:
    """The estimates of a trial overlap, so the interval is as wide as that of the trials alone."""
    share = float(hits.mean())
    return (
        f"{100 * share:.1f} % of {hits.size} right, one every 62.5 ms (95 % interval "
        f"{interval_text(wilson_interval(share, len(hits)))}, as for {len(hits)} trials)"
    )


def muscle_figure(muscles: MuscleCheck, score: Assessment | None) -> list[Figure]:
    """Return the evidence for the warning, if the model leans on muscle in the EEG."""
    high, low = muscles.high, muscles.low
    if not (muscles.leaning and high and low):
        return []
    shares = {
        f"{low.channels} alone": low.accuracy,
        **({"This decoder": score.accuracy} if score else {}),
        f"{high.channels} alone": high.accuracy,
    }
    bars = Bars(
        "Where in the spectrum the class shows",
        "Accuracy (%)",
        tuple(shares),
        100 * np.array(list(shares.values())),
        reference=chance_line(high),
        highlight=len(shares) - 1,
        value_range=(0, 100),
    )
    caption = (
        f"Accuracy on unseen trials. The brain's rhythms tell the class best at {low.channels}, "
        f"and muscle at {high.channels}. For a relaxed subject the first bar is about as high as "
        "the last, or higher. The spectra and the r² map show at which electrodes the muscle lies."
    )
    return [Figure("Muscle check", caption, (bars,))]


def time_course(inputs: FigureInputs) -> list[Figure]:
    if inputs.validation is None:
        return []
    trials, score = inputs.trials, inputs.validation.score
    ends = _step_ends(inputs)
    scores, truth = held_out_outputs(trials, inputs.validation, ends)
    accuracy = np.mean(np.nanargmax(scores, axis=2) == truth[:, None], axis=0)
    low, high = 100 * np.transpose([wilson_interval(a, len(truth)) for a in accuracy])
    curves = Curves(
        "Accuracy of the live output",
        inputs.time_label,
        "Accuracy (%)",
        ends / trials.sfreq,
        (
            Series("test trials", 100 * accuracy, band=(low, high)),
            chance_series(100 * score.chance_limit, ends),
        ),
        inputs.window,
        y_range=(0, 100),
    )
    caption = (
        "The output that drives the cursor, on test trials. Each point uses only the signal just "
        "before it, so the curve lags behind the brain and may stay below the accuracy of whole "
        "trials. Bands are 95 % intervals."
    )
    output = _mean_output(inputs, ends / trials.sfreq, scores, truth)
    return [Figure("Accuracy over time", caption, (curves, output), 2)]


def held_out_outputs(trials: Trials, validation: Validation, ends: Array) -> tuple[Array, Array]:
    """Return the live scores, (trials, steps, classes), and each of those trials' class.

    `ends` are samples from the event. A class that a fold's best pair left out scores NaN.
    """

    def outputs(fold: tuple[Fitted, Array]) -> Array:
        fitted, test = fold
        parts = [_outputs(trials, branch, test, ends) for branch in fitted.fit.branches()]
        scores = np.full((len(test), len(ends), len(trials.classes)), np.nan)
        scores[..., fitted.classes] = np.sum(parts, axis=0)
        return scores

    folds = [(fitted, test) for fitted, test in validation.first_pass if len(test)]
    truth = [trials.labels[np.sort(test)] for _, test in folds]
    return np.concatenate(in_parallel(outputs, folds)), np.concatenate(truth)


def _outputs(trials: Trials, branch: Branch, test: Array, ends: Array) -> Array:
    span = (int(ends[0]) - branch.n_live, int(ends[-1]))
    read = functools.partial(_read_out, branch, ends - ends[0])
    return trials.measure(
        read, branch.spatial, span, branch.sections, slow=branch.is_slow, only=test
    )


def _read_out(branch: Branch, starts: Array, cut: Array) -> Array:
    windows = (cut[..., start : start + branch.n_live] for start in starts)
    return np.stack([branch.scores(branch.feature(window)) for window in windows], axis=1)


def _step_ends(inputs: FigureInputs) -> Array:
    """Return the samples at which the live window ends: every few steps of the decoder."""
    trials = inputs.trials
    first, last = trials.extent
    if any(run.epoched for run in trials.runs):  # nothing is known of the time before an epoch
        first += min(inputs.task.lengths[0] / trials.sfreq, (last - first) / 2)
    elif not trials.before_key:
        first = min(0.0, inputs.task.choice.window[0])
    step = STEP * math.ceil((last - first) / STEP / _MOST_STEPS)
    times = np.r_[first, np.arange(last, first + step / 2, -step)]
    return np.unique(np.floor(times * trials.sfreq + 1e-6).astype(int))


def _mean_output(inputs: FigureInputs, times: Array, scores: Array, truth: Array) -> Curves:
    classes, series = inputs.trials.classes, []
    for k in np.unique(truth):
        own = scores[truth == k, :, 1 if len(classes) == 2 else k]
        mean, error = own.mean(axis=0), 1.96 * own.std(axis=0) / np.sqrt(len(own))
        series.append(Series(classes[k], mean, classes[k], band=(mean - error, mean + error)))
    label = "Output (±1 at the class means)" if len(classes) == 2 else "Score of the true class"
    return Curves(
        "Mean output", inputs.time_label, label, times, tuple(series), inputs.window, (Line(0),)
    )
