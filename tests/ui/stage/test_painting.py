from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import QSize
from PyQt6.QtGui import QImage, QPainter

from bcigui.paradigms import scenes
from bcigui.paradigms.scenes import PredictedHand
from bcigui.ui.stage.canvas import BACKGROUND, RED
from bcigui.ui.stage.painting import PAINTERS, changed_area, paint_scene
from bcigui.ui.stage.surfaces import StageMirror
from bcigui.ui.theme import class_colour
from tests.ui.stage.helpers import SCENES, THREE, TWO

pytestmark = pytest.mark.usefixtures("qapp")
SIZE = QSize(640, 360)


def paint(scene, size=SIZE, photodiode=False, over=None):
    """Return the pixels of `scene`; with `over`, painted only where it differs from that one."""
    image = QImage(size, QImage.Format.Format_RGB32)
    if over:
        with QPainter(image) as painter:
            paint_scene(painter, size, over)
    with QPainter(image) as painter:
        if over:
            painter.setClipRect(changed_area(over, scene, size))
        paint_scene(painter, size, scene, photodiode)
    data = image.constBits().asstring(image.sizeInBytes())
    return np.frombuffer(data, np.uint32).reshape(size.height(), size.width())


def middle_of(pixels, colour):
    rows, columns = np.nonzero(pixels == colour.rgb())
    return columns.mean() - pixels.shape[1] / 2, rows.mean() - pixels.shape[0] / 2


def test_every_kind_of_scene_has_a_painter_and_an_example():
    kinds = {kind for kind in scenes.Scene.__subclasses__() if kind.paint is scenes.Scene.paint}
    assert set(PAINTERS) == kinds == set(map(type, SCENES))


@pytest.mark.parametrize("size", [SIZE, QSize(400, 300), QSize(270, 480)])
def test_every_scene_shows_something_and_nothing_is_cut_off(size):
    endless = scenes.Message("Donaudampfschifffahrt " * 150, SCENES[1].legend)
    for scene in [*SCENES, endless, scenes.Message("m" * 400)]:
        ink = paint(scene, size) != BACKGROUND.rgb()
        assert ink.any() and not ink[[0, -1]].any() and not ink[:, [0, -1]].any(), scene


@pytest.mark.parametrize(("place", "way"), [("left", (-1, 0)), ("right", (1, 0)), ("down", (0, 1))])
def test_cues_and_targets_lie_on_their_side(place, way):
    assert np.dot(middle_of(paint(scenes.Rhomb((0, 0), place)), RED), way) > 30
    (target,) = (replace(each, state="cued") for each in THREE if each.place == place)
    others = [replace(each, state="idle") for each in THREE if each.place != place]
    pixels = paint(scenes.Cursor((target, *others)))
    assert np.dot(middle_of(pixels, class_colour(target.name)), way) > 80


def test_b_mirrors_d():
    b, d = (paint(scenes.D2Stimulus(letter, (True, False, False, True))) & 255 for letter in "bd")
    assert ((b > 128) != (d[:, ::-1] > 128)).sum() < 20 < ((b > 128) != (d > 128)).sum()


def test_the_photodiode_patch_is_white_during_a_cue_only():
    assert paint(scenes.Letter("L", cue=True), photodiode=True)[-3, 3] == 0xFFFFFFFF
    assert paint(scenes.Fixation(), photodiode=True)[-3, 3] == 0xFF000000
    assert paint(scenes.Letter("L", cue=True))[-3, 3] == BACKGROUND.rgb()


@pytest.mark.parametrize(
    ("old", "change"),
    [
        (scenes.Message("Break", remaining=1.0), {"remaining": 0.4}),
        (scenes.Rhomb((0.2, 0.9), "left"), {"position": (0.25, 0.85)}),
        (scenes.Cursor(TWO, (-1.0, 0.0), True), {"position": (-0.9, 0.0)}),
        (scenes.Cursor(THREE, (0.6, 0.8), True), {"position": (0.7, 0.7)}),
        (
            scenes.Cursor(THREE, (0.3, 0.3), True, "", "ball", ((0, 0), (0.2, 0.2))),
            {"position": (0.4, 0.3), "trail": ((0.2, 0.2), (0.3, 0.3))},
        ),
        (scenes.Cursor(TWO, (1.0, 0.0), True, "", "garden", bloom=0.4), {"bloom": 0.9}),
        (scenes.Fixation("Slower", PredictedHand(-1.0, False)), {"prediction": PredictedHand(1.0)}),
    ],
)
def test_motion_repaints_a_small_part_with_the_same_result(old, change):
    new = replace(old, **change)
    area = changed_area(old, new, SIZE)
    assert area.width() * area.height() < 0.12 * SIZE.width() * SIZE.height()
    partly, wholly = (paint(new, over=over).view(np.uint8).astype(int) for over in (old, None))
    assert np.abs(partly - wholly).max() <= 2
    assert changed_area(new, new, SIZE).isEmpty()


def test_the_mirror_shows_the_scene_and_else_says_what_it_is_for(qtbot):
    mirror = StageMirror()
    qtbot.addWidget(mirror)
    idle = mirror.grab().toImage()
    mirror.set_scene(scenes.Letter("L"))
    assert mirror.grab().toImage() != idle
    mirror.set_scene(None)
    assert mirror.grab().toImage() == idle


def test_the_signs_differ_in_shape_and_leave_the_letters_where_they_are():
    def scene(side):
        classes = tuple((name, "") for name in ("left", "right", "rest"))
        return paint(scenes.Options((scenes.Option("a", side, 0.0),), classes))

    plain = scene("")
    left, right, rest = (scene(side) != plain for side in ("left", "right", "rest"))
    for one, other in ((left, right), (left, rest), (right, rest)):
        assert (one ^ other).sum() > 0.3 * one.sum()
    assert not (left | right | rest)[: SIZE.height() // 2].any()
