"""Painting any scene, and finding the part of a window that the next scene changes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PyQt6.QtCore import QRect, QRectF, QSize
from PyQt6.QtGui import QColorConstants, QPainter

from bcigui.paradigms import scenes
from bcigui.paradigms.scenes import Scene
from bcigui.ui.stage import canvas, cursor_painter, options_grid, painters

PAINTERS: dict[type[Scene], Callable[[QPainter, Any], None]] = {
    scenes.Message: painters.paint_message,
    scenes.Countdown: painters.paint_countdown,
    scenes.Announcement: painters.paint_announcement,
    scenes.Fixation: painters.paint_fixation,
    scenes.Letter: painters.paint_letter,
    scenes.Symbol: painters.paint_symbol,
    scenes.Result: painters.paint_result,
    scenes.Rhomb: painters.paint_rhomb,
    scenes.D2Stimulus: painters.paint_d2_stimulus,
    scenes.D2Result: painters.paint_d2_result,
    scenes.Cursor: cursor_painter.paint_cursor,
    scenes.Limb: painters.paint_limb,
    scenes.Options: options_grid.paint_options,
}
# The fields of a scene that change from frame to frame, and the area that shows them.
_MOTION: dict[type[Scene], tuple[str, Callable[[Any], QRectF]]] = {
    scenes.Message: ("remaining", lambda _: painters.TIME_BAR),
    scenes.Rhomb: ("position", painters.rhomb_area),
    scenes.Cursor: ("position trail bloom", cursor_painter.moving_area),
    scenes.Limb: ("shares", lambda _: painters.LIMB_AREA),
    **dict.fromkeys(
        (scenes.Fixation, scenes.D2Stimulus, scenes.D2Result),
        ("prediction", lambda _: painters.PREDICTION_AREA),
    ),
}
_PATCH_SHARE = 0.08  # of the window's shorter side


def paint_scene(painter: QPainter, size: QSize, scene: Scene, photodiode: bool = False) -> None:
    painter.fillRect(0, 0, size.width(), size.height(), canvas.BACKGROUND)
    if photodiode:
        side = round(_PATCH_SHARE * min(size.width(), size.height()))
        shade = QColorConstants.White if scene.cue else QColorConstants.Black
        painter.fillRect(0, size.height() - side, side, side, shade)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setTransform(canvas.to_window(size), combine=True)
    canvas.write(painter, canvas.box(0, -400, 1000, 60), scene.caption, 32, canvas.MUTED)
    if type(scene) in PAINTERS:
        PAINTERS[type(scene)](painter, scene)
    else:
        scene.paint(canvas.PainterCanvas(painter))


def changed_area(old: Scene, new: Scene, size: QSize) -> QRect:
    """Return the part of a window of `size` in which two scenes may differ."""
    if old == new:
        return QRect()
    if type(old) is type(new) and type(new) in _MOTION:
        fields, area = _MOTION[type(new)]
        if replace(old, **{name: getattr(new, name) for name in fields.split()}) == new:
            moved = canvas.to_window(size).mapRect(area(old).united(area(new)))
            return moved.toAlignedRect().adjusted(-2, -2, 2, 2)  # antialiasing spills over
    return QRect(0, 0, size.width(), size.height())
