"""The Feedback tab's lesser parts: the learning curve, the own words, and what has been said."""

from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtWidgets import QPlainTextEdit, QWidget

from bcigui.analysis.figures import Curves
from bcigui.analysis.skill.learning_curve import learning_curve
from bcigui.eeg.events import Trial
from bcigui.outputs.output import Voice
from bcigui.paradigms.description import ModelInfo
from bcigui.session.files.entries import Overview
from bcigui.session.runs.run import Run
from bcigui.session.study.table import pool_of
from bcigui.storage.own_words import read_own_words
from bcigui.storage.study.sessions import name_in
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.containers import Card
from bcigui.ui.controls.dialogs import Chooser
from bcigui.ui.controls.labels import Label, set_available, set_help
from bcigui.ui.controls.layouts import column, row
from bcigui.ui.plots.curves import CurvesView


class LearningCard(Card):
    def __init__(self) -> None:
        self.view = CurvesView(
            "Learning curve", "It shows after the first trials.", compact=True, accent=True
        )
        super().__init__("Learning curve", self.view)
        self.curves: Curves | None = None
        self._shown: list[tuple[tuple[Trial, ...], bool]] = []
        set_help(
            self.title,
            "Each run's share of hits so far. The dashed line is the chance level, and the grey "
            "area what guessing could reach, by the verdict's own rule. Each trial is scored "
            "before the model learns from it. Broken-off or retuned trials, but for the first of a "
            "run, count as misses.",
        )

    def show_hits(self, overview: Overview, latest: Run | None, model: ModelInfo) -> None:
        """Show the latest run that such a model drove, and the session's runs like it.

        `latest` may still be going on. The learner may differ: this is the course of the day.
        """
        live = latest if latest and not latest.done else None
        own = {path.name for path in live.files} if live else set()
        records = [run.record for run in overview.runs if run.path.name not in own]
        records += [live.record] if live else []
        pools = [
            (pool._replace(learner=""), record)
            for record in records
            if (pool := pool_of(record))
            and not record.excluded
            and (pool.trained_on, set(pool.classes)) == (model.trained_on, set(model.classes))
        ]
        runs = [record for pool, record in pools if record.trials and pool == pools[-1][0]]
        if (shown := [(run.trials, run.completed) for run in runs]) != self._shown:
            self._shown, self.curves = shown, learning_curve(runs)
            self.view.set_curves(self.curves)


class OwnWords(QWidget):
    """The subject's file of words and names. It is theirs, and no part of the protocol."""

    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._experiment = bridge.experiment
        self._chooser = Chooser(self, bridge.experiment.preferences, "word list")
        self.name = Label(wrap=True)
        help = "A text file of this subject's own words and names, which then take fewer questions."
        choose = button("Choose…", self._choose, help)
        self.remove = button("Remove", lambda: self.use(None), "Spell without the own words.")
        column(self).addWidget(row(self.name, self.remove, choose, stretch=0))
        bridge.subject_changed.connect(self._show)
        self._show()

    def use(self, path: Path | None) -> None:
        with self._experiment.messages.refusals():
            if path:
                read_own_words(path)
            root = self._experiment.session.path.root
            self._experiment.subject.own_words = name_in(root, path) if path else ""
            self._experiment.save_preferences()
        self._show()

    def _choose(self) -> None:
        if path := self._chooser.one():
            self.use(path)

    def _show(self) -> None:
        file = self._experiment.subject.own_words
        self.name.setText(f"Own words: {Path(file).name or 'none'}")
        self.remove.setVisible(bool(file))


class SaidCard(Card):
    """The text or the commands of the latest run."""

    def __init__(self, bridge: Bridge, voice: Voice) -> None:
        self.text = QPlainTextEdit()
        super().__init__("Said", self.text)
        self._experiment, self._voice = bridge.experiment, voice
        self.text.setReadOnly(True)
        self.text.setAccessibleName("What the subject has said")
        self.text.setPlaceholderText("Nothing yet. It is saved beside the run as it grows.")
        self.text.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.text.setFixedHeight(48)
        self.wake = button("Wake", self._wake, "Leave standby for the subject. The run notes it.")
        self.sleep = button("Sleep", self._sleep, "Go to standby, until the subject wakes it.")
        self.copy = button("Copy", self._copy, "Put the text on the clipboard.")
        self.speak = button("Speak", self._speak, "Have the computer read the text aloud.")
        for each in (self.wake, self.sleep, self.copy, self.speak):
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a stray space bar must not press it
            self.header.addWidget(each)
        self._shown = ""

    def show_run(self, run: Run | None) -> None:
        machine = run.machine if run else None
        if (text := (machine and machine.text) or "") != self._shown:
            self._shown = text
            self.text.setPlainText(text)
            self.text.moveCursor(self.text.textCursor().MoveOperation.End)
        is_awake = machine and run is self._experiment.run and machine.is_awake
        set_available(self.sleep, "" if is_awake else "It is not awake.")
        can_wake = machine and run is self._experiment.run and machine.can_wake
        set_available(self.wake, "" if can_wake else "It is not in standby.")
        for each in (self.copy, self.speak):
            set_available(each, "" if text else "Nothing has been said yet.")

    def _wake(self) -> None:
        if run := self._experiment.run:
            run.wake()

    def _sleep(self) -> None:
        if run := self._experiment.run:
            run.put_to_sleep()

    def _copy(self) -> None:
        if clipboard := QGuiApplication.clipboard():
            clipboard.setText(self._shown)

    def _speak(self) -> None:
        with self._experiment.messages.refusals():
            self._voice.say(self._shown)
