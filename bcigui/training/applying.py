"""Runs a model over a recording, with the decoder and the learners of a live run."""

import json
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bcigui.decoding.choosing.answers import FIRST_OUTPUT
from bcigui.decoding.learning.learners import (
    FIRST_RELEASE,
    LEARNERS,
    EndedTrial,
    Learner,
    scores_of,
)
from bcigui.decoding.live.decoder import STEP, Decoder, Output, ready_to_decode
from bcigui.decoding.live.guard_warnings import electrode_failed
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.events import (
    ADAPTED,
    BLANKED,
    BY_NAME,
    DECODER_SET,
    PLUGIN_HELD,
    UNLABELLED,
    Details,
    Trial,
    lacks_class,
)
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, listing
from bcigui.plugin_host.faults import PluginError
from bcigui.training.data.labelling import (
    TrialEvent,
    automatic_classes,
    counts_otherwise,
    find_trials,
    usual_classes,
)
from bcigui.training.data.windows import after_key

_LONGEST_TRIAL = 12.0  # s; a file without events that is no longer is one trial
_TOLERATED = 0.03  # s; a frame or two of the stage


@dataclass(frozen=True, eq=False)
class Applied:
    """A prediction for every trial, the output of every step, and the model as it ended."""

    predictions: list[Trial]
    outputs: list[Output]
    warnings: list[Notice]
    model: Model


def apply_model(
    model: Model, recording: Recording, adapt: bool = False, learn: bool = False
) -> Applied:
    """Decode a recording, and predict each trial from its whole window.

    With `adapt` or `learn`, that learner is told of each trial once it has been predicted. A
    feedback run that was recorded with that learner, or with no option given, is replayed instead,
    provided that this model drove it.
    """
    name = "learn" if learn else "adapt" if adapt else "keep"
    changed = ready_to_decode(model)
    if obstacle := LEARNERS[name].obstacle(model):
        raise BciguiError(obstacle)
    found = _with_unlabelled(recording, events_for(model, recording))
    trials = [trial for trial in found if not trial.rejected]
    player = _Player(model, recording, name)
    predicted = player.epochs(trials) if recording.epoching else player.continuous(trials)
    predictions = [
        Trial(
            each.class_name,
            guess,
            "" if guess else "disturbed",
            onset=each.sample / recording.sfreq,
        )
        for each, guess in zip(trials, predicted, strict=True)
    ]
    warnings = [*recording.warnings, *player.warnings, *_about_trials(recording, predictions)]
    warnings += after_key([model.window]) if model.before_key else []
    warnings += [*changed, *_about_labels(model, recording, predictions)]
    if n_rejected := len(found) - len(trials):
        message = f'"{recording.name}" marks {n_rejected} trials as rejected. They are left out.'
        warnings.append(Notice("trials_rejected", message))
    if (n_broken := len(recording.run.broken_off)) > 1:
        message = (
            f'{n_broken} trials of "{recording.name}" were broken off in its feedback, and are '
            "left out. If those were the ones that went wrong, the accuracy is too high."
        )
        warnings.append(Notice("trials_broken_off", message))
    return Applied(predictions, player.outputs, warnings, player.decoder.model)


def _with_unlabelled(recording: Recording, events: Mapping[str, str]) -> list[TrialEvent]:
    """Return the trials, with "" as the class of those whose cue gives none."""
    unknown = dict.fromkeys(filter(lacks_class, recording.event_counts()), UNLABELLED)
    is_short = recording.n_samples <= _LONGEST_TRIAL * recording.sfreq
    if is_short and not recording.events and BY_NAME[1] in recording.cue_choices:
        return [TrialEvent(0, "", 0.0)]
    return [
        replace(trial, class_name="") if trial.class_name == UNLABELLED else trial
        for trial in find_trials(recording, {**unknown, **events})
    ]


def events_for(model: Model, recording: Recording) -> Mapping[str, str]:
    """Return label → class: the model's own or, if the recording has none, well-known ones."""
    if find_trials(recording, model.events) and not counts_otherwise(recording, model.events):
        return model.events
    # To a model whose events count from 0, a 1 that it was not given is another class than left.
    known = usual_classes([automatic_classes(recording)], [(dict.fromkeys(model.events, 1), 0)])
    return {label: name for label, name in known.items() if name in model.classes}


def _about_labels(model: Model, recording: Recording, predictions: list[Trial]) -> list[Notice]:
    notices = []
    if n_unknown := sum(not each.label for each in predictions):
        message = (
            f'"{recording.name}" gives no class for {n_unknown} of its trials. They are '
            "predicted, and count in no accuracy. If their labels are in another file, give it "
            "with --events FILE."
        )
        notices.append(Notice("no_labels", message))
    cue_at = next(
        (run.read_with["cue_at"] for run in model.history.runs if run.read_with.get("cue_at")), 0
    )
    if cue_at and recording.cue_within:
        message = (
            f'The model was trained with --cue-at {cue_at:g}, but the cues of "{recording.name}" '
            "are taken to be at the start of its trials. If they are later, give --cue-at here too."
        )
        notices.append(Notice("cue_unknown", message))
    return notices


def _about_trials(recording: Recording, predictions: list[Trial]) -> list[Notice]:
    if not predictions:
        labels = listing(f'"{label}"' for label in recording.event_counts())
        cure = f" Its events are {labels}; give them classes with --classes." if labels else ""
        message = f'"{recording.name}" has none of the events that the model knows.{cure}'
        return [Notice("no_trials", message)]
    if n_void := sum(not each.predicted for each in predictions):
        message = (
            f'{n_void} of the {len(predictions)} trials in "{recording.name}" are void: the signal '
            "was too disturbed to decode. They count as wrong, and nothing adapted to them."
        )
        return [Notice("void_trials", message)]
    return []


class _Player:
    """Pushes one recording through a decoder, and stops wherever something has to be done."""

    def __init__(self, model: Model, recording: Recording, learner: str) -> None:
        self._recording = recording
        self._adaptations = _recorded(recording, ADAPTED, "adapted_at")
        self._settings = _recorded(recording, DECODER_SET, "at_sample")
        used = {str(details.get("learner", "adapt")) for details in self._adaptations}
        taught = any(LEARNERS[name].uses_labels for name in used if name in LEARNERS)
        # On another model, the run's labels would repair whatever is wrong with it.
        own = recording.run.model_id
        is_own = own == model.id if own else not taught
        self._replays = is_own and (learner == "keep" or learner in used or taught)
        self._learner = LEARNERS["keep" if self._replays else learner]
        # The first release had no guard, and recorded no settings of the decoder.
        was_live = recording.run.kind == "feedback" or bool(self._adaptations)
        self._guard = not (self._replays and was_live and not self._settings)
        self.decoder = self._new_decoder(model)
        self.outputs: list[Output] = []
        self.warnings: list[Notice] = []
        self._predicted: list[str] = []
        # (sample, the model until then), for more trials than one window can overlap
        self._before_learning = deque[tuple[int, Model]](maxlen=32)

    def continuous(self, trials: list[TrialEvent]) -> list[str]:
        """Return the predicted class of each trial."""
        ends = self._window_ends(trials)
        stops: list[tuple[int, Callable[[], None]]] = [
            (max(1, end), partial(self._end_trial, trial))
            for end, trial in zip(ends, trials, strict=True)
        ]
        stops += [(int(d["at_sample"]), partial(self._set, d)) for d in self._settings]
        blanks = _recorded(self._recording, BLANKED, "at_sample")
        stops += [(int(d["at_sample"]), partial(self._blank, d)) for d in blanks]
        if self._replays:
            stops += [(int(d["adapted_at"]), partial(self._repeat, d)) for d in self._adaptations]
            holds = _recorded(self._recording, PLUGIN_HELD, "at_sample")
            stops += [(int(d["at_sample"]), partial(self._hold, d)) for d in holds]
        for stop, act in sorted(stops, key=lambda item: item[0]):
            self._play(stop)
            act()
        self._play(self._recording.n_samples)
        self.warnings += self.decoder.warnings
        if cut_off := sum(end > self._recording.n_samples for end in ends):
            message = (
                f'"{self._recording.name}" ends within {cut_off} of its trials, which are '
                "predicted from its last samples."
            )
            self.warnings.append(Notice("trials_cut_off", message))
        return self._predicted

    def epochs(self, trials: list[TrialEvent]) -> list[str]:
        """Return the predicted class of each trial. Each epoch gets a decoder of its own."""
        recording = self._recording
        assert recording.epoching
        _check_epochs(self.decoder.model, recording)
        needed = self.decoder.samples_for_trial(-recording.epoching.tmin * recording.sfreq)
        stop = int(np.clip(needed, 1, recording.epoching.n_samples))
        notices: list[Notice] = []
        faults: dict[str, str] = {}
        for trial in trials:
            self.decoder = self._new_decoder(self.decoder.model)
            self.decoder.push(recording.data[:, trial.sample : trial.sample + stop])
            self.outputs.append(Output(trial.sample + stop - 1, self.decoder.trial_scores()))
            self._end_trial(trial)
            notices += self.decoder.warnings
            faults |= {e.channel: e.fault for e in self.decoder.take_events() if e.fault}
        self.warnings += _merged(notices, faults, len(trials), recording.name)
        return self._predicted

    def _window_ends(self, trials: list[TrialEvent]) -> list[int]:
        """Return the sample at which each trial is predicted, before another class is cued."""
        recording, stop = self._recording, self.decoder.model.window[1]
        excess = [max(0.0, stop - trial.room[0]) for trial in trials]
        if n_early := sum(seconds > _TOLERATED for seconds in excess):
            message = (
                f'In {n_early} trials of "{recording.name}", the model\'s window would reach into '
                "the next trial. They are predicted from the live outputs until then."
            )
            self.warnings.append(Notice("window_shortened", message))
        return [
            self.decoder.samples_for_trial(trial.sample - seconds * recording.sfreq)
            for trial, seconds in zip(trials, excess, strict=True)
        ]

    def _new_decoder(self, model: Model) -> Decoder:
        recording = self._recording
        epoch = recording.epoching is not None
        decoder = Decoder(
            model, recording.names, recording.sfreq,
            source=recording.name, epoch=epoch, guard=self._guard,
        )  # fmt: skip
        decoder.align = self._learner.aligns
        return decoder

    def _play(self, stop: int) -> None:
        self.outputs += self.decoder.push(self._recording.data[:, self.decoder.n_samples : stop])

    def _end_trial(self, trial: TrialEvent) -> None:
        """Predict the trial whose window ends now, and only then tell the learner of it."""
        features = self._features(trial)
        if features is None or trial.void:
            self._predicted.append("")
            return
        model, ended = self.decoder.model, EndedTrial(features, trial.class_name or None)
        # A hit ends a cursor trial early, so a live run may have learned from it by now. And the
        # window of the trial before, which has been learned from, may hold some of the same EEG.
        judge = next((m for at, m in self._before_learning if at > trial.sample), model)
        try:
            self._predicted.append(model.classes[scores_of(judge, ended).argmax()])
        except PluginError as error:
            self._predicted.append("")
            self.warnings.append(Notice("plugin_failed", f"{error} That trial is void."))
            return
        if self._learner.after_trial:
            self._tell(self._learner, ended)

    def _features(self, trial: TrialEvent) -> tuple[Array, ...] | None:
        """Return those of the whole window or, if that had no room, of the trial's live steps."""
        model, now = self.decoder.model, self.decoder.n_samples
        if self._recording.run.limb:  # a detection ends the trial, and what follows is blanked
            first, last = np.array([FIRST_OUTPUT, trial.duration - STEP]) * self._recording.sfreq
            return self.decoder.features_between(trial.sample + first, trial.sample + last)
        if model.window[1] - trial.room[0] <= _TOLERATED:
            return self.decoder.trial_features()
        filled = model.window[0] + max(branch.n_live for branch in model.branches) / model.sfreq
        rate = self._recording.sfreq
        return self.decoder.features_between(
            round(min(trial.sample + filled * rate, now - 2 * STEP * rate)), now
        )

    def _tell(self, learner: Learner, trial: EndedTrial) -> None:
        model = self.decoder.model
        if learner.uses_labels and not self._recording.epoching:
            self._before_learning.append((self.decoder.n_samples, model))
        self.decoder.use(learner.told(model, trial))

    def _set(self, details: Details) -> None:
        if self._replays:
            self.decoder.align = bool(int(details.get("align", 0)))
        self.decoder.switch_off(json.loads(str(details.get("switched_off") or "[]")))

    def _hold(self, details: Details) -> None:
        self.decoder.is_held = bool(int(details["held"]))

    def _blank(self, details: Details) -> None:
        self.decoder.blanking.is_on = bool(int(details["held"]))

    def _repeat(self, details: Details) -> None:
        """Do what a learner did in the live run."""
        name, label = details.get("learner"), str(details.get("task") or "")
        if name and name not in LEARNERS:
            raise BciguiError(
                f'"{self._recording.name}" was recorded with the learner "{name}", which this '
                "version does not have. Upgrade bcigui to replay it."
            )
        learner = LEARNERS[str(name)] if name else FIRST_RELEASE
        span = int(details["adapted_from"]), int(details["adapted_to"])
        if features := self.decoder.features_between(*span):
            self._tell(learner, EndedTrial(features, label or None))


def _recorded(recording: Recording, label: str, key: str) -> list[Details]:
    """Return the details of the events that a live run wrote; a foreign file's have none."""
    events = () if recording.epoching else recording.events
    return [event.details for event in events if event.label == label and key in event.details]


def _merged(
    notices: list[Notice], faults: dict[str, str], n_epochs: int, source: str
) -> list[Notice]:
    """Return one warning per code for all epochs of a file.

    One epoch is too short to tell a changed signal from a restless moment, so most must agree.
    """
    merged = {notice.code: notice for notice in notices}
    if faults:
        merged["electrode_failed"] = electrode_failed(faults, source)
    if sum(notice.code == "signal_changed" for notice in notices) <= n_epochs / 2:
        merged.pop("signal_changed", None)
    return list(merged.values())


def _check_epochs(model: Model, recording: Recording) -> None:
    assert recording.epoching
    first = recording.epoching.tmin
    last = first + recording.epoching.n_samples / recording.sfreq
    if model.window[0] >= last or model.window[1] <= first:
        raise BciguiError(
            f"This model decodes {model.window[0]:g} to {model.window[1]:g} s, but the epochs of "
            f'"{recording.name}" run from {first:g} to {last:g} s. Train on epochs of this kind.'
        )
