"""What the tabs that start runs share: the stage's options, its mirror, and the controls."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QWidget

from bcigui.paradigms.calibration.imagery import ImageryProtocol
from bcigui.paradigms.calibration.preparation import PracticeProtocol
from bcigui.paradigms.protocol import Protocol
from bcigui.paradigms.scenes import Scene
from bcigui.session.runs.run import Run
from bcigui.settings import describe
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import Action
from bcigui.ui.controls.containers import Card
from bcigui.ui.controls.forms import ComboBox
from bcigui.ui.controls.labels import Tiles, set_help
from bcigui.ui.controls.layouts import column, row
from bcigui.ui.stage.options import IN_TAB, StageOptions
from bcigui.ui.stage.surfaces import StageMirror
from bcigui.ui.tabs.planned import PlannedTab
from bcigui.ui.tabs.signal_card import SignalCard

_STATUS = {
    "instructions": "The subject is reading the instructions.",
    "listening": "The subject reads the instructions and sits still, while bcigui listens.",
    "countdown": "Counting down.",
    "practice": "Practice trials, which are not trained on.",
    "trials": "The trials are running.",
    "break": "The subject has a break.",
    "paused": "Paused. The recording goes on.",
    "end": "Finishing.",
}
_PRACTICE = "A minute of real movements, so that the subject knows which feeling to call up."


class StageOptionsBar(QWidget):
    """One row, to stand above the mirror."""

    def __init__(self, options: StageOptions) -> None:
        super().__init__()
        self._options = options
        help = "Where the subject sees the stage. This tab always mirrors it."
        self.monitor = ComboBox("Where the stage shows", help)
        self.monitor.setMinimumWidth(250)
        self.monitor.activated.connect(lambda: self._change("monitor", self.monitor.currentData()))
        self.boxes: dict[str, QCheckBox] = {}
        for name, about in describe(options.settings).items():
            self.boxes[name] = box = QCheckBox(about.label)
            set_help(box, about.help)
            box.clicked.connect(partial(self._change, name))
        column(self).addWidget(row(*self.boxes.values(), self.monitor, stretch=3))
        options.changed.connect(self._show)
        self._show()

    def _change(self, name: str, value: Any) -> None:
        self._options.change(replace(self._options.settings, **{name: value}))

    def _show(self) -> None:
        self.monitor.set_choices(self._options.choices(), self._options.monitor)
        for name, box in self.boxes.items():
            box.setChecked(getattr(self._options.settings, name))


class RunningTab(PlannedTab):
    """A tab that starts runs, and follows those of its `kinds`."""

    def __init__(self, bridge: Bridge, kinds: tuple[str, ...]) -> None:
        super().__init__(bridge)
        self._kinds = kinds
        self.last_run: Run | None = None  # also once it has ended
        self.tiles, self.mirror = Tiles(), StageMirror()
        self.mirror.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.stage_options = StageOptionsBar(bridge.stage.options)
        self.view = Card("Stage", self.mirror)
        self.view.header.addWidget(self.stage_options)
        self.signal = SignalCard(bridge)
        bridge.run_changed.connect(self._follow_run)
        bridge.stage.scene.connect(self._mirror)
        bridge.session_changed.connect(self._forget_run)
        bridge.stage.options.changed.connect(self._apply_stage_options)
        self._apply_stage_options()

    @property
    def run(self) -> Run | None:
        """This tab's run, while it is in progress."""
        return self.last_run if self.last_run is self._experiment.run else None

    def practice_action(self, classes: tuple[str, ...], like: Protocol | None = None) -> Action:
        """Offer a short practice with real movements of these limbs, cued `like` that."""

        def start() -> None:
            with self._experiment.messages.refusals():
                protocol = PracticeProtocol(classes=classes)
                if isinstance(like, ImageryProtocol):
                    protocol = replace(protocol, cue_style=like.cue_of(0), pictures=like.pictures)
                self._experiment.start_calibration(protocol)

        return Action("Practise", start, self._experiment.run_obstacle, _PRACTICE)

    def _follow_run(self) -> None:
        run = self._experiment.run
        if run and run is not self.last_run and run.plan.kind in self._kinds:
            self.last_run = run
            self.mirror.setFocus()  # a stray space bar must not press a button

    def offer_controls(self, run: Run) -> None:
        machine = run.machine
        over = "The run is ending." if machine.status == "end" else ""
        caption, reason = ("Resume", run.obstacle) if machine.paused else ("Pause", over)
        no_skip = "" if machine.can_skip else "Only instructions and breaks can be skipped."
        self.bar.offer(
            Action(caption, self._toggle_pause, reason),
            Action("Skip", self._skip, no_skip),
            Action("Stop" if machine.is_open_ended else "Abort", self._experiment.abort, over),
            hint=_STATUS[machine.status],
        )

    def show_figures(self, figures: Sequence[tuple[str, str]]) -> None:
        self.tiles.show_figures(dict(figures))

    def _toggle_pause(self) -> None:
        self.mirror.setFocus()
        self._experiment.toggle_pause()

    def _skip(self) -> None:
        self.mirror.setFocus()
        self._experiment.skip()

    def _mirror(self, scene: Scene | None) -> None:
        at_once = self._is_the_stage and not self._experiment.mode.clock  # unless rehearsing
        self.mirror.set_scene(scene if self.run else None, at_once)

    def _apply_stage_options(self) -> None:
        options = self._bridge.stage.options
        self._is_the_stage = options.monitor == IN_TAB
        self.mirror.photodiode = self._is_the_stage and options.settings.photodiode
        self.mirror.update()

    def _forget_run(self) -> None:
        self.last_run = self.run
