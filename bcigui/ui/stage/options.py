"""Where the stage appears, and what it does beside showing the scene."""

from dataclasses import dataclass

from PyQt6.QtCore import QObject, Qt
from PyQt6.QtGui import QGuiApplication, QScreen
from PyQt6.QtWidgets import QWidget

from bcigui.settings import setting
from bcigui.storage.preferences import Preferences
from bcigui.ui.signal import Signal

IN_TAB, WINDOWED = "tab", "window"


@dataclass(frozen=True)
class StageSettings:
    monitor: str = ""  # IN_TAB, WINDOWED, a screen's name, or empty for the best there is
    photodiode: bool = setting(
        False, "Photodiode", "A corner of the stage that is white during a cue."
    )
    sound: bool = setting(False, "Sound", "A tone at the start and the end of each cue.")
    publish_markers: bool = setting(
        False, "LSL markers", "Publish the markers as bcigui-markers, for LabRecorder."
    )


class StageOptions(QObject):
    """The stage's settings, which the Calibration and the Feedback tab both show."""

    changed = Signal()

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self.settings = preferences.restore("stage", StageSettings())
        app: object = QGuiApplication.instance()
        assert isinstance(app, QGuiApplication)
        self._app = app
        self.controls: QWidget | None = None  # the experimenter's window
        app.screenAdded.connect(self.changed)
        # Queued, so that a stage on that monitor pauses the run before it could move elsewhere.
        app.screenRemoved.connect(self.changed, Qt.ConnectionType.QueuedConnection)

    def change(self, settings: StageSettings) -> None:
        self.settings = settings
        self._preferences.remember("stage", settings)
        self.changed.emit()

    def close(self) -> None:
        self._app.screenAdded.disconnect(self.changed)
        self._app.screenRemoved.disconnect(self.changed)

    def choices(self) -> dict[str, str]:
        """Return each value that `monitor` can have now, with its caption."""
        screens = {
            _key(screen): f"Full screen, monitor {number} ({screen.size().width()} × "
            f"{screen.size().height()})"
            for number, screen in enumerate(QGuiApplication.screens(), 1)
        }
        return {IN_TAB: "Show in this tab only", WINDOWED: "Show in its own window", **screens}

    @property
    def monitor(self) -> str:
        """The user's choice if it is plugged in; else a second monitor, or the tab."""
        if self.settings.monitor in self.choices():
            return self.settings.monitor
        primary = QGuiApplication.primaryScreen()
        return next((_key(s) for s in QGuiApplication.screens() if s is not primary), IN_TAB)

    @property
    def screen(self) -> QScreen | None:
        return next((s for s in QGuiApplication.screens() if _key(s) == self.monitor), None)

    @property
    def covers_controls(self) -> bool:
        return self.controls is not None and self.screen is self.controls.screen()


def _key(screen: QScreen) -> str:
    return f"screen {screen.name()}"
