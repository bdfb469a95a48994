"""The fourth tab: the subject steers, and the experimenter tunes."""

import itertools
import statistics

from PyQt6.QtWidgets import QCheckBox

from bcigui.analysis.skill.assessment import assess_runs
from bcigui.analysis.skill.measures import measures_text, summarise
from bcigui.analysis.skill.wording import deviations_text, figure_text, verdict_text
from bcigui.decoding.learning.learners import LEARNERS
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import Notice
from bcigui.paradigms.catalogue import applications_for, model_info, paradigm_named, paradigm_of
from bcigui.paradigms.description import ModelInfo, Paradigm
from bcigui.paradigms.feedback.steering import TimedOutput, has_vertical_bias
from bcigui.paradigms.session_plan import RunStep
from bcigui.session.models.decoding import CONTROL_STREAM
from bcigui.session.runs.alarms import signal_trouble
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import Action, RadioRow, button
from bcigui.ui.controls.containers import Collapsible, Placeholder
from bcigui.ui.controls.forms import ComboBox, Form, SettingsForm
from bcigui.ui.controls.labels import Label, set_available, set_help, warnings_entry
from bcigui.ui.controls.layouts import GAP, fill_column, fill_row, row, stack
from bcigui.ui.durations import minutes
from bcigui.ui.plots.output_trace import OutputTrace
from bcigui.ui.signal import call_on
from bcigui.ui.tabs.feedback.cards import LearningCard, OwnWords, SaidCard
from bcigui.ui.tabs.feedback.outputs import OutputSwitch
from bcigui.ui.tabs.feedback.result import ResultCard
from bcigui.ui.tabs.protocol_editor import ProtocolEditor
from bcigui.ui.tabs.running import RunningTab
from bcigui.ui.window.bars import ALARMS
from bcigui.ui.window.model_actions import ModelActions

_DETECTIONS = ("Detections", "False detections", "Time to detect")
_RESULTS = ("Hits", "Hit rate", "Bits per minute")
_IMAGERY = ModelInfo(("left", "right"))  # stands in until a model meets a source
_NOT_SCORED = "Answers are scored only while a text is being copied."
_BLIND = "The study is blind. These figures are as shown, and say nothing of the subject's skill."
_NO_CALIBRATION = "Or start at once, with a model that learns as the subject plays."


class FeedbackTab(RunningTab):
    def __init__(self, bridge: Bridge, model_actions: ModelActions) -> None:
        super().__init__(bridge, ("feedback", "listening", "practice"))
        self._misfits: list[Notice] = []
        self._unseen: list[tuple[TimedOutput, str]] = []  # what the trace has yet to draw
        self._feedback = _IMAGERY
        self._titles: dict[str, str] = {}  # of the tasks on offer
        self._was_running = self._was_sending = False
        self._build_side_bar(model_actions)
        self._build_page()
        bridge.decoder_changed.connect(self._show_model)
        bridge.plugins_changed.connect(self._list_applications)
        bridge.session_changed.connect(self._show_tuning)
        bridge.outputs.connect(self._take_outputs)
        bridge.draw.connect(self._draw)
        call_on(
            self._refresh,
            bridge.update,
            bridge.run_changed,
            bridge.overview_changed,
            bridge.training_changed,
            bridge.plan_changed,
            self.editor.changed,
        )
        self._show_model()

    def start(self) -> None:
        with self._experiment.messages.refusals():
            self._experiment.start_feedback(self.editor.value())

    def start_without_calibration(self) -> None:
        with self._experiment.messages.refusals():
            self._experiment.start_without_calibration(self.editor.value(), self._starter_classes)

    @property
    def _starter_classes(self) -> tuple[str, ...]:
        if not self.with_foot.isChecked():
            return ("left", "right")
        return ("left", "right", "foot", *(["hands"] if self.with_hands.isChecked() else []))

    def _build_page(self) -> None:
        self.trace = OutputTrace()
        self._trace_area = Placeholder("", self.trace)
        self.learning, self.said = LearningCard(), SaidCard(self._bridge, self.outputs.voice)
        self.learning.setFixedWidth(self.signal.width())
        self.result = ResultCard(self.tiles, self._trace_area)
        self.verdict, self.caution = self.result.verdict, self.result.caution
        watched = fill_column(None, (self.view, 1), self.said, self.result, spacing=GAP)
        beside = fill_column(None, (self.signal, 3), (self.learning, 2), spacing=GAP)
        self.page.addLayout(fill_row(None, (watched, 1), beside), 1)

    def _build_side_bar(self, model_actions: ModelActions) -> None:
        experiment = self._experiment
        self._model_label = Label(wrap=True)
        self.application = RadioRow("What the subject does with the decoder's output.")
        self.application.chosen.connect(self._choose_application)
        self.own_words, self.outputs = OwnWords(self._bridge), OutputSwitch(self._bridge)
        self.editor = ProtocolEditor(experiment, "feedback", ())
        self.tuning = SettingsForm(
            experiment.tuning, ("gain", "bias", "vertical_bias", "smoothing")
        )
        self.tuning.changed.connect(self._tune)
        self.learner, self.publish = ComboBox(), QCheckBox("Publish over LSL")
        for name, learner in LEARNERS.items():
            self.learner.addItem(learner.title, name)
        self.learner.activated.connect(self._choose_learner)
        self.with_foot = QCheckBox("Without calibration: foot too")
        self.with_hands = QCheckBox("And both hands, for up")
        call_on(self._refresh, self.with_foot.toggled, self.with_hands.toggled)
        set_help(self.with_foot, "Three targets, for left hand, right hand and foot.")
        set_help(self.with_hands, "Four targets: the foot steers down, and both hands up.")
        learning = Form()
        help = " ".join(f"{learner.title}: {learner.help}" for learner in LEARNERS.values())
        learning.add_row("While in use", self.learner, help)
        self.publish.toggled.connect(
            lambda on: experiment.decoding.publish_output(CONTROL_STREAM if on else None)
        )
        set_help(self.publish, f"Send the output to other programs as the stream {CONTROL_STREAM}.")
        load = model_actions.load_button()
        help = "Train anew on the model's own recordings and this session's feedback runs."
        self.retrain = button("Retrain with the feedback runs", self._retrain, help)
        named = row(self._model_label, load, stretch=0)
        starter = (self.with_foot, self.with_hands)
        self.side.add_section("Model", named, learning, *starter, self.retrain)
        self._task = self.add_own_section("Task", self.application, self.editor, self.own_words)
        self.tuning_fold = Collapsible("Gain, bias and smoothing", self.tuning)
        self.sending_fold = Collapsible("Other programs", stack(self.publish, self.outputs))
        self.side.body.addWidget(self.tuning_fold)
        self.side.body.addWidget(self.sending_fold)

    def _tune(self) -> None:
        with self._experiment.messages.refusals():
            self._experiment.tune(self.tuning.value())

    def _retrain(self) -> None:
        self.step_taken.emit("training")
        with self._experiment.messages.refusals():
            self._experiment.retrain()

    def _choose_learner(self) -> None:
        with self._experiment.messages.refusals():
            self._experiment.set_learner(self.learner.currentData())
        self._refresh()

    def _show_tuning(self) -> None:
        self.tuning.set_value(self._experiment.tuning)

    def _show_model(self) -> None:
        experiment = self._experiment
        model, decoder = experiment.model, experiment.decoder
        self._unseen.clear()
        self._forget_other_models_run()
        self._feedback = (
            model_info(model.model) if model and not experiment.decoding.problem else _IMAGERY
        )
        self.trace.set_classes(self._feedback.classes)
        # Later warnings are of the signal, and `signal_trouble` says whether they still hold.
        self._misfits = list(decoder.misfits) if decoder else []
        if decoder:
            self._trace_area.show_content()
        else:
            self._trace_area.show_sentence("The output shows once a model meets a source.")
        self._list_applications()

    def _forget_other_models_run(self) -> None:
        """The last run's figures stay only under its own model, or what that learned in it."""
        chosen, driver = self._experiment.model, self.last_run and self.last_run.plan.model
        ids = (chosen.model.id, chosen.model.history.parent) if chosen else ()
        if not self.run and not (driver and driver.model.id in ids):
            self.last_run = None

    def _list_applications(self) -> None:
        names = applications_for(self._feedback)
        titles = {name: paradigm_named(name).title for name in names}
        if names and titles != self._titles:
            self.editor.paradigms, self._titles, chosen = names, titles, self.application.value
            self.application.set_choices(titles)
            if chosen in names:
                self.application.buttons[chosen].setChecked(True)
            self.application.setVisible(len(names) > 1)
        self._choose_application()

    def _choose_application(self) -> None:
        name, info = self.application.value, self._experiment.connection.info
        suited = paradigm_named(name).suited
        self.editor.set_paradigm(
            name, lambda p: suited(p, self._feedback, info.kind if info else "")
        )

    def _take_outputs(self, outputs: list[TimedOutput]) -> None:
        if self.isVisible():
            target = self.run.machine.cued_class if self.run else ""
            self._unseen += [(output, target) for output in outputs]

    def _draw(self) -> None:
        for output, target in self._unseen:
            self.trace.set_target(output.time, target)
            self.trace.add(output.time, output.scores)
        self._unseen.clear()

    def _refresh(self) -> None:
        self._show_statistics()
        experiment = self._experiment
        model = self.run.plan.model if self.run else experiment.model
        self._model_label.setText(model.describe(experiment.session.owner) if model else "None yet")
        set_available(self._task, experiment.lock_reason())
        self._show_what_applies()
        self._show_caution()
        self.learning.show_hits(experiment.session.overview, self.last_run, self._feedback)
        is_free = not experiment.progress.is_in_charge
        self.retrain.setVisible(bool(model) and is_free and not self.run)
        for control in (self.tuning, self.learner):
            set_available(control, experiment.progress.lock)
        output = "Output as shown" if self._is_designed else "Decoder output"
        self.result.details.button.setText(f"{output} and more figures")
        set_available(self.retrain, experiment.retrain_obstacle)
        for index, learner in enumerate(LEARNERS.values()):
            self.learner.set_item_available(index, learner.obstacle(model.model) if model else "")
        if self.learner.currentData() != experiment.learner:
            self.learner.setCurrentIndex(self.learner.findData(experiment.learner))
        offers_starter = experiment.offers_starter
        self.with_foot.setVisible(offers_starter and is_free)
        self.with_hands.setVisible(offers_starter and is_free and self.with_foot.isChecked())
        classes = self._starter_classes if offers_starter else self._feedback.classes
        classes = self.run.machine.classes if self.run else classes
        self.tuning.set_shown("vertical_bias", has_vertical_bias(classes))
        if self.run:
            self.offer_controls(self.run)
            return
        reason = experiment.feedback_obstacle or self.editor.problem
        if not offers_starter:
            self.offer(Action("Start", self.start, reason), hint="" if reason else self._outlook())
            return
        obstacle = experiment.starter_obstacle(self._starter_classes) or self.editor.problem
        self.offer(
            Action("Start", self.start, f"{reason} {obstacle or _NO_CALIBRATION}"),
            Action("Start without calibration", self.start_without_calibration, obstacle),
            self.practice_action(self._starter_classes),
        )

    @property
    def _is_designed(self) -> bool:
        """Whether what the stage shows may be other than the subject's skill."""
        run = self.last_run
        return bool(run.plan.condition) if run else self._experiment.design.is_enrolled

    @property
    def _paradigm(self) -> Paradigm | None:
        """The task at hand: the run's, the plan's next or latest, or the tab's own."""
        progress, run = self._experiment.progress, self.last_run
        if self.run or not progress.is_in_charge:
            return self.run.plan.paradigm if self.run else self.editor.entry
        if isinstance(progress.step, RunStep):
            return paradigm_of(progress.step.protocol)
        return run.plan.paradigm if run else None

    @property
    def _says_text(self) -> bool:
        """Whether the task at hand is a speller or a menu."""
        return bool(self._paradigm and self._paradigm.says_text)

    def _show_what_applies(self) -> None:
        says_text = self._says_text
        said_text = bool(self.last_run and self.last_run.machine.text is not None)
        self.said.show_run(self.last_run)
        self.said.setVisible(says_text or said_text)
        detects = bool(self._paradigm and self._paradigm.detects)
        has_hits = not self._paradigm or (self._paradigm.has_targets and not detects)
        has_hits = has_hits and not self._experiment.design.is_blind
        self.learning.setVisible(has_hits and not (says_text or said_text))
        self.tuning_fold.setVisible(not (says_text or detects))  # a chooser tunes itself
        sends = self.publish.isChecked() or self._experiment.sending.in_use
        self._make_room(bool(self.run), bool(sends))
        self.outputs.caution.setVisible(bool(sends) and not (says_text or detects))
        self.own_words.setVisible(bool(self.editor.entry and self.editor.entry.uses_own_words))

    def _make_room(self, is_running: bool, is_sending: bool) -> None:
        """In a run, what can still be changed takes the place of the task's settings."""
        if is_running != self._was_running:
            self._task.setVisible(not is_running)
            self.tuning_fold.set_expanded(is_running and not self._experiment.progress.lock)
        if is_sending and not self._was_sending:
            self.sending_fold.set_expanded(True)
        self._was_running, self._was_sending = is_running, is_sending

    def _show_caution(self) -> None:
        """In a run, the window's alarm tells of trouble with the signal."""
        problem, decoder = self._experiment.decoding.problem, self._experiment.decoder
        trouble = signal_trouble(decoder) if decoder and not self._experiment.run else ""
        notices = [] if problem else [*self._experiment.model_doubts, *self._misfits]
        text = problem or " ".join([*(notice.message for notice in notices), trouble]).strip()
        if not text:
            self.caution.clear()
        elif text != self.caution.label.text():
            entry = warnings_entry(n.code for n in notices) or (ALARMS if trouble else "")
            self.caution.show_message(text, "error" if problem else "warning", None, False, entry)

    def _outlook(self) -> str:
        protocol = self.editor.value()
        if protocol.n_trials:
            return f"{protocol.n_trials} trials take up to {minutes(protocol.duration)}."
        if self._says_text:
            return "It starts asleep, and wakes when the subject follows its sign for a while."
        return "The run goes on until you stop it."

    def _show_statistics(self) -> None:
        run, decoder = self.last_run, self._experiment.decoder
        acquisition, latest = self._experiment.connection.acquisition, decoder and decoder.latest
        known = dict(run.machine.statistics()) if run else {}
        paradigm = run.plan.paradigm if run else self._paradigm
        results = _DETECTIONS if paradigm and paradigm.detects else _RESULTS
        figures = [(caption, known.get(caption, "")) for caption in (*results, "Trials", "Void")]
        if run and (run.machine.text is not None or not run.plan.paradigm.has_targets):
            figures = run.machine.statistics()
        elif self._says_text and not run:
            figures = [("State", ""), ("Questions", ""), ("Void", "")]
        if self._is_designed and not self._says_text:
            has_result = not (run and run.machine.control.is_muted)
            shown = [(f"{name} shown", value * has_result) for name, value in figures[:2]]
            figures = [*shown, *figures[3:]]
        age = acquisition.source.now() - latest.time if acquisition and latest else None
        recent = list(itertools.islice(reversed(run.lags), 25)) if run else []
        lag = statistics.median(recent) if recent else None
        delays = [("Age of output", _delay(age)), ("Sample to screen", _delay(lag))]
        self.result.show_figures([*figures, *delays])
        unscored = _NOT_SCORED if self._says_text else "No trial has been scored yet."
        if self._is_designed and self._experiment.design.is_blind:
            unscored = _BLIND
        verdict = (_verdict(run.record) if run else "") or unscored
        self.verdict.setText(f"{verdict} {run.machine.remark if run else ''}".strip())


def _verdict(record: RunRecord) -> str:
    score, measures = assess_runs([record]), summarise([record])
    if not (score or measures):
        return ""
    which = f"This run of {record.origin} EEG" if record.origin == "replayed" else "This run"
    if record.feedback:
        own = f", {figure_text(score)}" if score else ""
        which = f"The subject's own outputs{own}"
    noted = f" Deviations: {deviations_text(record.deviations)}." if record.deviations else ""
    return f"{which}: {verdict_text(score) if score else measures_text(measures) + '.'}{noted}"


def _delay(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{1000 * max(0, seconds):.0f} ms" if seconds < 1 else f"{seconds:.1f} s"
