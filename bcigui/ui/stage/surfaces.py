"""Widgets that show a scene: through OpenGL, painted plainly, and as the mirror in a tab."""

from functools import cache
from typing import Any

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext, QPainter, QPaintEvent
from PyQt6.QtOpenGL import QOpenGLVersionFunctionsFactory, QOpenGLVersionProfile
from PyQt6.QtOpenGLWidgets import QOpenGLWidget
from PyQt6.QtWidgets import QSizePolicy, QWidget

from bcigui.paradigms.scenes import Message, Scene
from bcigui.ui.signal import Parent
from bcigui.ui.stage.painting import changed_area, paint_scene

_GL_RENDERER = 0x1F01
_SOFTWARE = (
    "llvmpipe",
    "softpipe",
    "swrast",
    "swiftshader",
    "software",
    "gdi generic",
    "basic render",
)

_IDLE = Message("During a run, this shows what the subject sees.")


@cache
def has_fast_opengl() -> bool:
    """Return whether a graphics card does OpenGL. In software it is slower than plain painting."""
    if QGuiApplication.platformName() in ("offscreen", "minimal"):
        return False
    context, surface, profile = QOpenGLContext(), QOffscreenSurface(), QOpenGLVersionProfile()
    surface.create()
    if not context.create() or not context.makeCurrent(surface):
        return False
    profile.setVersion(2, 0)
    try:
        functions: Any = QOpenGLVersionFunctionsFactory.get(profile, context)
        renderer = functions.glGetString(_GL_RENDERER) if functions else ""
    except ImportError:  # PyQt has these functions for desktop OpenGL only
        renderer = ""
    context.doneCurrent()
    return bool(renderer) and not any(name in renderer.casefold() for name in _SOFTWARE)


class GlSurface(QOpenGLWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.scene = Scene()
        self.photodiode = False
        surface_format = self.format()
        surface_format.setSamples(4)  # QPainter has no other antialiasing here
        self.setFormat(surface_format)

    def paintGL(self) -> None:
        with QPainter(self) as painter:
            paint_scene(painter, self.size(), self.scene, self.photodiode)


class PlainSurface(QWidget):
    def __init__(self, parent: Parent = None) -> None:
        super().__init__(parent)
        self.scene = Scene()
        self.photodiode = False
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        assert event is not None
        with QPainter(self) as painter:
            painter.setClipRect(event.rect())  # lets the painters leave out what lies beyond
            paint_scene(painter, self.size(), self.scene, self.photodiode)


class StageMirror(PlainSurface):
    """A copy of the subject's screen within a tab."""

    def __init__(self) -> None:
        super().__init__()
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
