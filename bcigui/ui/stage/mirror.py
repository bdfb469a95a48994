"""The mirror: a copy of the subject's screen within a tab."""

from PyQt6.QtCore import QSize
from PyQt6.QtWidgets import QSizePolicy, QWidget

from bcigui.paradigms.scenes import Message, Scene
from bcigui.ui.stage.painting import changed_area
from bcigui.ui.stage.surfaces import PlainSurface

_IDLE = Message("During a run, this shows what the subject sees.")


class StageMirror(PlainSurface):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.scene = _IDLE
        self.setAccessibleName("The subject's view")
        self.setMinimumSize(240, 160)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def sizeHint(self) -> QSize:
        return QSize(560, 360)

    def set_scene(self, scene: Scene | None, at_once: bool = False) -> None:
        """Paint `at_once` if the subject watches the mirror: a cue is timed right after this."""
        old, self.scene = self.scene, scene or _IDLE
        if self.isVisible():
            paint = self.repaint if at_once else self.update
            paint(changed_area(old, self.scene, self.size()))
