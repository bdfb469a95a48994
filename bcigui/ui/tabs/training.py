"""The third tab: train a model, and see how well it works and why."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QProgressBar

from bcigui.analysis.outcome import COMPARE, Outcome
from bcigui.decoding.model import Model
from bcigui.eeg.marks import Marks
from bcigui.errors import BciguiError, listing
from bcigui.session.recording_file import marks_as_json, sources_of
from bcigui.session.threads.trainer import Request
from bcigui.session.training import Work
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.settings import TrainingSettings
from bcigui.training.starter import STARTER
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import Action
from bcigui.ui.controls.containers import Collapsible
from bcigui.ui.controls.forms import SettingsForm
from bcigui.ui.controls.help import set_help
from bcigui.ui.controls.inputs import ComboBox
from bcigui.ui.controls.labels import Banner, Label
from bcigui.ui.controls.layouts import row
from bcigui.ui.model_actions import ModelActions
from bcigui.ui.tabs.event_table import EventTable
from bcigui.ui.tabs.recording_list import RecordingList
from bcigui.ui.tabs.results import ResultsView
from bcigui.ui.tabs.tab import Tab


class TrainingTab(Tab):
    def __init__(self, bridge: Bridge, model_actions: ModelActions) -> None:
        super().__init__()
        self._bridge, self._experiment = bridge, bridge.experiment
        self._training = self._experiment.training
        self._after_reading: Callable[[], object] | None = None
        self._shown: tuple[Model, Outcome | None, bool] | None = None
        self._build_side_bar()
        self.title = Label(role="heading", wrap=True)
        self.page.addWidget(row(self.title, *model_actions.buttons(), stretch=0))
        self.outdated, self.results = Banner(), ResultsView()
        self.page.addWidget(self.outdated)
        self.results.compare_requested.connect(partial(self.train, compare=True))
        self.results.retrain_requested.connect(self.train_with_dragged)
        self.results.failed.connect(bridge.experiment.messages.refuse)
        self.page.addWidget(self.results, 1)
        self.recordings.changed.connect(self._show_events)
        self.recordings.read.connect(self._continue_after_reading)
        self.settings.changed.connect(self._note_settings)
        for signal in (self.events.changed, self.settings.changed, self.method.currentIndexChanged):
            signal.connect(self._offer)
        self.method.activated.connect(self._note_settings)
        bridge.subject_changed.connect(self._show_settings)
        bridge.model_changed.connect(self._show_model)
        bridge.training_changed.connect(self._show_model)
        bridge.overview_changed.connect(self._prepare_after_calibration)
        self._show_settings()
        self._show_events()

    def showEvent(self, event: QShowEvent | None) -> None:
        self._prepare()

    def train(self, compare: bool = False) -> None:
        if reason := self._obstacle:
            self._experiment.messages.refuse(reason)
            return
        model = self._experiment.model
        # A comparison is added to the model that is shown, and makes no second copy of it.
        path = model.path if model and compare and self._is_current else None
        self._experiment.train(replace(self._request(), compare=compare), path)

    def retrain_with_feedback(self) -> None:
        """Train on the model's own recordings and on this session's feedback runs."""
        if chosen := self._experiment.model:
            self._restore(chosen.model, partial(self._train_unless_calibration_lacks, chosen.model))
            self.recordings.tick_feedback(chosen.model.paradigm)

    def train_with_dragged(self, values: Mapping[str, Any]) -> None:
        """Train the model on show again, with a band or a window that was dragged in a figure."""
        if chosen := self._experiment.model:
            train = partial(self._train_with, chosen.model, values)
            latest = self._training.latest
            if latest and latest[1] is chosen and self._from_ticked_files(chosen.model):
                train()
            else:
                self._restore(chosen.model, train)

    def _train_with(self, model: Model, dragged: Mapping[str, Any]) -> None:
        with self._experiment.messages.refusals():
            self.settings.set_value(replace(self.settings.value(), **dragged))
            self._training.note_dragged(self.settings.value(), dragged)
            self._note_settings()
            self._offer()
            if not self._from_ticked_files(model):
                files = listing(model.summary.get("files", ()), 4)
                raise BciguiError(
                    f"This model came from {files}. Add and tick those, and press Train."
                )
            self.train()

    def _restore(self, model: Model, then: Callable[[], object]) -> None:
        """Set the side bar to a model's files, classes and settings, as far as it names them."""
        trained = "settings" in model.summary  # a starter, and what it has learned, were not
        if trained:
            self._experiment.adopt_model_settings()
            self._show_settings()
        self._after_reading = then
        self.events.overrule(model.summary.get("events", model.events))
        sources = sources_of(model.summary)
        self.recordings.tick_sources(sources, only=_names_its_calibration(model))

    def _continue_after_reading(self, all_read: bool) -> None:
        then, self._after_reading = self._after_reading, None
        if then and all_read:
            then()

    def _train_unless_calibration_lacks(self, model: Model) -> None:
        """A starter never had a calibration, so its feedback runs are all there is."""
        if model.method == STARTER or any(e.kind != "feedback" for e in self.recordings.ticked):
            self.train()
        else:
            self._experiment.messages.inform(
                "Only feedback runs are ticked. Add the calibration that the model was trained "
                "on, or press Train to use them alone."
            )

    def _prepare(self) -> None:
        """On a clock that is advanced by hand, nobody takes the time to reach for the button."""
        if not (self._obstacle or self._experiment.run or self._experiment.mode.clock):
            self._training.prepare()

    def _prepare_after_calibration(self) -> None:
        runs = self._experiment.session.overview.runs
        if self._experiment.connection.acquisition and runs and runs[-1].kind == "calibration":
            self._prepare()

    def _build_side_bar(self) -> None:
        self.recordings = RecordingList(self._bridge)
        self.events, self.method = EventTable(), ComboBox()
        self.settings = SettingsForm(TrainingSettings())
        self.method.setAccessibleName("Method")
        set_help(self.method, "How to decode. Automatic combines the methods that suit the task.")
        for name, method in METHODS.items():
            self.method.addItem(method.title, name)
        self.side.add_section("Recordings", self.recordings)
        self.guess = Label(
            "These classes are guessed from the events' numbers. Check them.", "warning", True
        )
        self._event_section = self.side.add_section("Classes", self.guess, self.events)
        self.side.add_section("Method", self.method, Collapsible("Settings", self.settings))
        self.progress = QProgressBar()
        self.progress.setAccessibleName("Progress of the training")
        self.side.footer.insertWidget(0, self.progress)

    def _show_settings(self) -> None:
        settings = self._experiment.subject.training_settings
        self.settings.set_value(settings)
        self.method.setCurrentIndex(max(0, self.method.findData(settings.method)))

    def _note_settings(self) -> None:
        with contextlib.suppress(BciguiError):  # the Train button says what is wrong with them
            self._experiment.subject.training_settings = self._settings()

    def _settings(self) -> TrainingSettings:
        return replace(self.settings.value(), method=self.method.currentData())

    def _request(self) -> Request:
        # Given no classes, the training makes the same guess and stores a warning in the model.
        classes = None if self.events.is_guess else self.events.mapping()
        settings = self._settings()
        dragged = self._training.dragged(settings)
        return Request(self.recordings.files(), classes, settings, dragged=dragged)

    @property
    def _obstacle(self) -> str:
        """Why Train cannot be pressed now; empty if it can."""
        run = self._experiment.run
        if self._training.running or self.recordings.reading:
            return "A training is in progress." if self._training.running else "Reading the files…"
        if not self.recordings.ticked:
            return "Tick or add a recording to train on."
        if run and any(entry.path == run.path.absolute() for entry in self.recordings.ticked):
            return "One of the ticked runs is still being recorded."
        if len(set(self.events.mapping().values())) < 2:
            return "Give classes to the events: training needs at least two."
        try:
            self.settings.value()
        except BciguiError as error:
            return str(error)
        return ""

    @property
    def _is_current(self) -> bool:
        """Whether the model in use came from just what the side bar shows."""
        if self._obstacle or not self._training.latest or self._files_with_new_marks():
            return False
        request, model = self._training.latest
        return (
            model is self._experiment.model and replace(request, compare=False) == self._request()
        )

    @property
    def _work(self) -> Work | None:
        """The training in progress, or else the work on the figures of the model in use."""
        return self._training.work_on(None) or self._training.work_on(self._experiment.model)

    def _offer(self) -> None:
        work = self._work
        self.progress.setVisible(bool(work))
        self.progress.setValue(round(100 * work.share) if work else 0)
        self.guess.setVisible(self.events.is_guess)
        self.recordings.show_counts(self.events.mapping())
        self._name_model()
        self._warn_of_new_marks()
        self.results.set_compare_available(self._obstacle)
        self._offer_actions(work)
        if self.isVisible():
            self._prepare()

    def _offer_actions(self, work: Work | None) -> None:
        step, model = f"{work.step}…" if work else "", self._experiment.model
        if work and not work.model:
            self.bar.offer(Action("Train", self.train, step), Action("Cancel", work.job.cancel))
            return
        onward, train = self.next_action("Feedback"), Action("Train", self.train, self._obstacle)
        if self._is_current or (model and not self.recordings.ticked):
            actions = [onward, replace(train, text="Train again")]
        else:
            actions = [train, onward] if model else [train]
        if work:
            actions.append(Action("Skip figures", work.job.cancel))
        hint = f"The model is ready for feedback. {step}" if work else self._dragged_hint()
        self.bar.offer(*actions, hint=hint)

    def _dragged_hint(self) -> str:
        names = listing(self._training.dragged(self._experiment.subject.training_settings))
        return names and f"You picked the {names} from a figure, so the accuracy is optimistic."

    def _name_model(self) -> None:
        chosen, results = self._experiment.model, self.results.placeholder
        title = chosen.describe(self._experiment.session.path) if chosen else "No model yet"
        if chosen and chosen.model.summary.get("files") and self._from_other_files(chosen.model):
            title = f"From other recordings: {title}"
        work = self._training.work_on(None)
        self.title.setText("Training…" if work else title)
        if work or not chosen:
            results.show_sentence(f"{work.step}…" if work else "Tick the runs and press Train.")
        else:
            results.show_content()

    def _from_other_files(self, model: Model) -> bool:
        """A learned model also names feedback runs, which are not ticked by default."""
        learned = "n_learned" in model.summary
        return bool(self.recordings.ticked) and not (learned or self._from_ticked_files(model))

    def _from_ticked_files(self, model: Model) -> bool:
        """A ticked file without trials need not be among the model's files."""
        ticked, used = self.recordings.ticked, set(model.summary.get("files", ()))
        return {e.path.name for e in ticked if e.n_trials} <= used <= {e.path.name for e in ticked}

    def _files_with_new_marks(self) -> list[str]:
        """Return the titles of the model's recordings whose marks differ from those it used."""
        summary = self._experiment.model.model.summary if self._experiment.model else {}
        used = {str(file.path): marks_as_json(Marks()) for file in sources_of(summary)}
        used |= summary.get("source_marks", {})
        return [
            entry.title
            for entry in self.recordings.entries
            if str(entry.path) in used and used[str(entry.path)] != marks_as_json(entry.marks)
        ]

    def _warn_of_new_marks(self) -> None:
        if (titles := self._files_with_new_marks()) and not self._training.running:
            self.outdated.show_message(
                f"This model is older than the marks in {listing(titles, 3)}. Train again to use "
                "the marks as they are now.",
                "warning",
                dismissible=False,
            )
        else:
            self.outdated.clear()

    def _show_events(self) -> None:
        self.events.show_events(self.recordings.ticked)
        self._event_section.setVisible(bool(self.events.boxes))
        self._offer()

    def _show_model(self) -> None:
        chosen = self._experiment.model
        pending = bool(self._training.work_on(chosen))
        state = (chosen.model, chosen.evidence, pending) if chosen else None
        if state != self._shown:
            self._shown = state
            if state:
                self._show_result(*state)
            else:
                self.results.clear()
        self._offer()

    def _show_result(self, model: Model, outcome: Outcome | None, pending: bool) -> None:
        self._training.recall_dragged(model)
        self.results.set_result(model, outcome, figures_pending=pending)
        if outcome and any(figure.title == COMPARE for figure in outcome.figures):
            self.results.show_figure(COMPARE)


def _names_its_calibration(model: Model) -> bool:
    """Unless it was trained in the window, a model's `sources` are at most its learning runs."""
    summary = model.summary
    return "source_marks" in summary or ("sources" in summary and "n_learned" not in summary)
