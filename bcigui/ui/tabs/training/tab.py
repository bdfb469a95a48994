"""The third tab: train a model, and see how well it works and why."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from PyQt6.QtGui import QAction, QShowEvent
from PyQt6.QtWidgets import QCheckBox, QProgressBar

from bcigui.analysis.evidence import COMPARE, Evidence
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError, listing
from bcigui.session.models.retraining import differences
from bcigui.session.models.trainer import Request
from bcigui.session.models.training import Work
from bcigui.storage.study.people import person_of_run
from bcigui.training.data.labelling import assumed_classes
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import Action
from bcigui.ui.controls.labels import Banner, Label, plain_tip
from bcigui.ui.controls.layouts import row
from bcigui.ui.results.view import ResultsView
from bcigui.ui.signal import call_on
from bcigui.ui.tabs.planned import PlannedTab
from bcigui.ui.tabs.training.account import EventAccount
from bcigui.ui.tabs.training.forms import EventTable, TrainingForm, TrialStart
from bcigui.ui.tabs.training.recording_list import RecordingList
from bcigui.ui.window.model_actions import ModelActions

_TICK = "Tick the runs and press Train."
_BLIND = "The study is blind, so this subject's accuracy shows only after unblinding."


class TrainingTab(PlannedTab):
    def __init__(self, bridge: Bridge, model_actions: ModelActions) -> None:
        super().__init__(bridge)
        self._training, self._model_actions = self._experiment.training, model_actions
        self._shown: tuple[Model, Evidence | None, bool, bool] | None = None
        self._offered: set[str] = set()  # the files that were in the list at the last training
        self._build_side_bar()
        self.title = Label(role="heading", wrap=True)
        self.page.addWidget(row(self.title, *model_actions.buttons(), stretch=0))
        self.outdated, self.results = Banner(), ResultsView()
        self.page.addWidget(self.outdated)
        self.results.compare_requested.connect(partial(self.train, compare=True))
        self.results.retrain_requested.connect(self.train_with_dragged)
        self.results.failed.connect(bridge.experiment.messages.refuse)
        self.account = EventAccount(bridge.experiment.jobs)
        self.page.addWidget(self.results, 1)
        self.page.addWidget(self.account, 1)
        self.recordings.changed.connect(self._show_events)
        self.form.changed.connect(self._note_settings)
        call_on(self._show_account, self.events.changed, self.start.changed)
        call_on(self._offer, self.form.changed, self.show_account.toggled)
        call_on(self._offer, bridge.plan_changed, bridge.run_changed, bridge.source_changed)
        call_on(self._show_settings, bridge.subject_changed, bridge.plugins_changed)
        bridge.plugins_changed.connect(self._offer)
        bridge.training_requested.connect(self._show_request)
        call_on(
            self._show_model, bridge.model_changed, bridge.training_changed, bridge.design_changed
        )
        # The first also follows the end of a run.
        call_on(self._prepare, self.recordings.changed, self.events.changed)
        self._show_settings()
        self._show_events()

    def showEvent(self, event: QShowEvent | None) -> None:
        self._prepare()

    def train(self, compare: bool = False) -> None:
        with self._experiment.messages.refusals():
            if reason := self._obstacle:
                raise BciguiError(reason)
            request, model = replace(self._request(), compare=compare), self._experiment.model
            if compare and model and not self._differences(model.model):
                self._training.renew_figures(request, model)  # it needs no second copy of the model
            else:
                self._experiment.training.train(request)

    def train_with_dragged(self, values: Mapping[str, Any]) -> None:
        with self._experiment.messages.refusals():
            self._experiment.training.train_with_dragged(values)

    def test_model(self) -> None:
        from bcigui.session.models.testing import ApplyRequest
        from bcigui.ui.tabs.training.testing import ApplyDialog

        if reason := self._test_obstacle:
            self._experiment.messages.refuse(reason)
        elif chosen := self._experiment.model:
            classes = None if self.events.is_guess else self.events.mapping()
            request = ApplyRequest(
                chosen.model, self.recordings.files(), classes, self.start.value()
            )
            dialog = ApplyDialog(self, self._bridge, request, self.recordings.ticked)
            dialog.setWindowTitle(f"Test of {chosen.describe(self._experiment.session.owner)}")
            dialog.show()

    @property
    def _test_obstacle(self) -> str:
        """Why the model cannot be tested on the ticked recordings now; empty if it can."""
        experiment, ticked = self._experiment, self.recordings.ticked
        if reason := experiment.lock_reason() or self._model_actions.cannot_save():
            return reason
        people = filter(None, (person_of_run(entry.path, entry.record) for entry in ticked))
        if (
            (experiment.model and experiment.design.hides(experiment.model.model))
            or any(experiment.design.groups.hides(person.subject) for person in people)
            or any(entry.record.sealed for entry in ticked)  # as those of another blind study are
        ):
            return _BLIND
        if self.recordings.reading:
            return "Reading the files…"
        return "" if ticked else "Tick or add a recording to test on."

    def _allow_test(self) -> None:
        reason = self._test_obstacle
        self.test.setEnabled(not reason)
        self.test.setToolTip(plain_tip(reason or "See its accuracy on them. It stays as it is."))

    def _prepare(self) -> None:
        """On a clock that is advanced by hand, nobody takes the time to reach for the button."""
        experiment = self._experiment
        if experiment.run or experiment.mode.clock:
            return
        runs = experiment.session.overview.runs
        is_live = experiment.connection.acquisition and runs
        if not self.isVisible() and is_live and runs[-1].record.kind == "feedback":
            with contextlib.suppress(BciguiError):  # Retrain says what is wrong, if it is pressed
                self._training.prepare(experiment.training.retraining_request())
        elif (self.isVisible() or is_live) and not self._obstacle:
            self._training.prepare(self._request())

    def _build_side_bar(self) -> None:
        self.recordings = RecordingList(self._bridge)
        menu = self.recordings.menu
        self.test = QAction("Test the model on the ticked recordings…", menu)
        self.test.triggered.connect(self.test_model)
        menu.addSeparator()
        menu.addAction(self.test)
        menu.setToolTipsVisible(True)
        menu.aboutToShow.connect(self._allow_test)
        self.events, self.form = EventTable(), TrainingForm()
        self.add_own_section("Recordings", self.recordings)
        self.guess = Label(
            "These classes are guessed from the events' numbers. Check them.", "warning", True
        )
        self.start, self.show_account = TrialStart(), QCheckBox("Show the events, not the model")
        self._event_section = self.add_own_section(
            "Classes", self.guess, self.events, self.start, self.show_account
        )
        self.add_own_section("Method", self.form)
        self.progress = QProgressBar()
        self.progress.setAccessibleName("Progress of the training")
        self.side.footer.insertWidget(0, self.progress)

    def _show_settings(self) -> None:
        self.form.set_value(self._experiment.subject.training_settings)

    def _show_request(self, request: Request) -> None:
        """Show what is being trained on, whoever asked for it."""
        self._show_settings()
        self.events.overrule(request.classes or {})
        self.start.set_value(request.settings.trial_start)
        self.show_account.setChecked(False)
        self._offered = {entry.path.name for entry in self.recordings.entries}
        self.recordings.tick_only(request.files)

    def _note_settings(self) -> None:
        with contextlib.suppress(BciguiError):  # the Train button says what is wrong with them
            self._experiment.subject.training_settings = self.form.value()

    def _request(self) -> Request:
        # Given no classes, the training makes the same guess and stores a warning in the model.
        classes = None if self.events.is_guess else self.events.mapping()
        settings = replace(self.form.value(), trial_start=self.start.value())
        dragged = self._experiment.subject.dragged_in(settings)
        return Request(self.recordings.files(), classes, settings, dragged=dragged)

    @property
    def _obstacle(self) -> str:
        """Why Train cannot be pressed now; empty if it can."""
        if self._training.running or self.recordings.reading:
            return "A training is in progress." if self._training.running else "Reading the files…"
        if not self.recordings.ticked:
            return "Tick or add a recording to train on."
        if len(set(self.events.mapping().values())) < 2:
            return "Give classes to the events: training needs at least two."
        try:
            self.form.value()
        except BciguiError as error:
            return str(error)
        run, paths = self._experiment.run, [entry.path for entry in self.recordings.ticked]
        is_open = run and run.path.absolute() in paths
        return "One of the ticked runs is still being recorded." if is_open else ""

    def _differences(self, model: Model) -> list[str]:
        """Return in what the side bar differs from what the model was trained with."""
        return differences(model, self._request(), self.recordings.ticked)

    def _offer(self) -> None:
        training, ticked, mapping = self._training, self.recordings.ticked, self.events.mapping()
        work = training.work_on(None) or training.work_on(self._experiment.model)
        self.progress.setVisible(bool(work))
        self.progress.setValue(round(100 * work.share) if work else 0)
        self.guess.setVisible(self.events.is_guess and bool(assumed_classes(mapping)))
        self.recordings.show_counts(mapping, self.start.value())
        has_eog = all(entry.has_eog for entry in ticked)
        self.form.set_data(
            ticked[0].paradigm if ticked else "", len({*mapping.values()}) or 3, has_eog
        )
        self._name_model()
        self._choose_page()
        self._show_doubts()
        self.results.set_compare_available(self._obstacle)
        self._offer_actions(work)
        if self.isVisible():
            self._prepare()

    def _offer_actions(self, work: Work | None) -> None:
        """Editing a setting or ticking a run moves no button."""
        step, model = f"{work.step}…" if work else "", self._experiment.model
        if work and not work.model:
            self.bar.offer(
                Action("Train", self.train, step), None, Action("Cancel", work.job.cancel)
            )
            return
        onward, train = self.next_action("Feedback"), Action("Train", self.train, self._obstacle)
        skip = Action("Skip figures", work.job.cancel) if work else None
        hint = f"The model is ready for feedback. {step}" if work else self._dragged_hint()
        if model and not self._has_new_recordings(model.model):
            self.offer(onward, replace(train, text="Train again"), skip, hint=hint)
        else:
            self.offer(train, onward if model else None, skip, hint=hint)

    def _has_new_recordings(self, model: Model) -> bool:
        """Say whether a calibration or a file has come since the model was trained."""
        overview = self._experiment.session.overview
        own, runs = overview.calibration(), overview.runs
        listed = [*own, *(entry for entry in self.recordings.entries if entry not in runs)]
        return bool({entry.path.name for entry in listed} - {*model.history.files} - self._offered)

    def _dragged_hint(self) -> str:
        subject = self._experiment.subject
        names = listing(subject.dragged_in(subject.training_settings))
        return names and f"You picked the {names} from a figure, so the accuracy is optimistic."

    def _name_model(self) -> None:
        chosen, results = self._experiment.model, self.results.placeholder
        title = chosen.describe(self._experiment.session.owner) if chosen else "No model yet"
        work = self._training.work_on(None)
        self.title.setText("Training…" if work else title)
        if work or not chosen:
            todo = "The plan trains one." if self._experiment.progress.is_in_charge else _TICK
            results.show_sentence(f"{work.step}…" if work else todo)
        else:
            results.show_content()

    def _choose_page(self) -> None:
        """Other programs' events are on show until there is a model, and then if one asks."""
        files = [entry.header for entry in self.recordings.ticked if entry.header]
        has_model = bool(self._experiment.model)
        is_wanted = self.show_account.isChecked() or not has_model
        is_shown = bool(files) and is_wanted and not self._training.running
        self.show_account.setVisible(bool(files) and has_model)
        self.results.setVisible(not is_shown)
        self.account.setVisible(is_shown)
        with contextlib.suppress(BciguiError):  # the Train button says what is wrong
            if is_shown:
                request = self._request()
                self.account.show_events(files, request.classes, request.settings)

    def _show_account(self) -> None:
        """Whoever changes what the trials are sees what comes of it."""
        self.start.show_events(self.recordings.ticked, self.events.mapping())
        self.show_account.setChecked(True)
        self._offer()

    def _show_doubts(self) -> None:
        """Say if the model on show is somebody else's, or not what the side bar would give."""
        chosen = self._experiment.model
        doubts = [notice.message for notice in self._experiment.model_doubts]
        is_trained = chosen and chosen.model.history.settings and not chosen.model.n_learned
        if (
            chosen
            and is_trained
            and not self._experiment.progress.is_in_charge
            and not self._obstacle
            and (other := self._differences(chosen.model))
        ):
            doubts.append(
                f"This model was not trained with what is set on the left, which differs in "
                f"{listing(other, 4)}. That takes effect only when you train."
            )
        text = "" if self._training.running else " ".join(doubts)
        self.outdated.show_message(text, "warning", dismissible=False)

    def _show_events(self) -> None:
        self.events.show_events(self.recordings.ticked)
        self.start.show_events(self.recordings.ticked, self.events.mapping())
        self._event_section.setVisible(bool(self.events.boxes))
        if (chosen := self._experiment.model) and self._has_new_recordings(chosen.model):
            self.show_account.setChecked(True)
        self._offer()

    def _show_model(self) -> None:
        chosen = self._experiment.model
        pending = bool(self._training.work_on(chosen))
        is_hidden = bool(chosen and self._experiment.design.hides(chosen.model))
        state = (chosen.model, chosen.evidence, pending, is_hidden) if chosen else None
        if state != self._shown:
            self._shown = state
            self.show_account.setChecked(False)
            if state:
                self._show_result(*state)
            else:
                self.results.clear()
        self._offer()

    def _show_result(
        self, model: Model, evidence: Evidence | None, pending: bool, is_hidden: bool
    ) -> None:
        if is_hidden:
            self.results.set_hidden_result(model)
            return
        self.results.set_result(model, evidence, figures_pending=pending)
        if evidence and any(figure.title == COMPARE for figure in evidence.figures):
            self.results.show_figure(COMPARE)
