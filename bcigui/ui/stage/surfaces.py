"""Widgets that show a scene: one that is painted plainly, and one through OpenGL."""

from functools import cache
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext, QPainter, QPaintEvent
from PyQt6.QtOpenGL import QOpenGLVersionFunctionsFactory, QOpenGLVersionProfile
from PyQt6.QtOpenGLWidgets import QOpenGLWidget
from PyQt6.QtWidgets import QWidget

from bcigui.paradigms.scenes import Scene
from bcigui.ui.signal import Parent
from bcigui.ui.stage.painting import paint_scene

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
