from dataclasses import dataclass, replace

import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QColor, QTextDocumentFragment, QWheelEvent
from PyQt6.QtWidgets import QCheckBox, QLabel, QPushButton

from bcigui.analysis.scope import ScopeSettings
from bcigui.errors import BciguiError
from bcigui.settings import Description, setting
from bcigui.ui import theme
from bcigui.ui.controls.containers import Card, Placeholder, SideBar
from bcigui.ui.controls.forms import SettingsForm, make_editor
from bcigui.ui.controls.labels import Banner, Tiles, set_available, set_help


@dataclass(frozen=True)
class Everything:
    on: bool = setting(True, "Sound", "Beeps.")
    trials: int = setting(35, "Trials per class and run", "How many.", limits=(1, 200))
    step: float = setting(0.0625, "Step", "How often.", unit="s", limits=(0.01, 1))
    name: str = setting("<b>x", "Name", "Who.")
    text: str = setting("a\nb", "Text", "What.", multiline=True, advanced=True)
    style: str = setting("b", "Style", "How.", choices=("a", "b"))
    classes: tuple[str, ...] = setting(("c", "a"), "Classes", "Which.", choices=("a", "b", "c"))
    band: tuple[float, float] | None = setting(None, "Band", "Where.", unit="Hz", limits=(1, 99))


@pytest.fixture
def themed(qapp):
    palette = qapp.palette()
    theme.apply_theme(qapp)
    yield qapp
    theme.apply_theme(qapp, dark=False)
    qapp.setStyleSheet("")
    qapp.setPalette(palette)


def test_the_theme_follows_the_system_until_one_is_chosen(themed, qtbot):
    card = Card("Title")
    qtbot.addWidget(card)
    card.resize(200, 200)
    themed.styleHints().colorSchemeChanged.emit(Qt.ColorScheme.Dark)
    assert card.grab().toImage().pixelColor(190, 100) == QColor(theme.DARK.surface)
    theme.apply_theme(themed, dark=False)
    themed.styleHints().colorSchemeChanged.emit(Qt.ColorScheme.Dark)
    assert theme.colours() is theme.LIGHT
    assert not theme.app_icon().pixmap(32).isNull()


def test_class_colours_stand_out_on_every_background():
    def light(colour):
        linear = [((part + 0.055) / 1.055) ** 2.4 for part in QColor(colour).getRgbF()[:3]]
        return 0.05 + 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]

    for index, name in enumerate(
        ["left", "right", "foot", "rest", "words", *"abcdef", "hands", "tongue"]
    ):
        level = light(theme.class_colour(name, index))
        assert min(light("white") / level, level / light(theme.DARK.surface)) >= 3


def test_a_form_gives_back_what_it_was_given_and_fits_the_side_bar(themed, qtbot):
    form, bar = SettingsForm(Everything()), SideBar()
    qtbot.addWidget(bar)
    bar.add_section("All", form)
    bar.show()
    assert form.value() == Everything()
    other = Everything(False, 3, 0.5, "", "c", "a", ("b",), (8.0, 30.5))
    with qtbot.assertNotEmitted(form.changed):
        form.set_value(other)
    assert form.value() == other
    assert not form.control("text").isVisible()
    form.advanced.button.click()
    assert form.control("text").isVisible()
    assert form.minimumSizeHint().width() <= form.width()
    with qtbot.waitSignal(form.changed):
        form.control("band").findChild(QCheckBox).click()
    assert form.value() == replace(other, band=None)


def test_a_part_of_the_fields_keeps_the_others_and_their_checks(qtbot):
    form = SettingsForm(ScopeSettings(low_pass=20), ["high_pass"])
    qtbot.addWidget(form)
    form.control("high_pass").setValue(30)
    with pytest.raises(BciguiError, match="20 Hz"):
        form.value()


def test_the_wheel_leaves_unfocused_fields_alone(qapp, qtbot):
    form = SettingsForm(Everything())
    qtbot.addWidget(form)
    for name in ("trials", "style"):
        keys = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
        phase = Qt.ScrollPhase.NoScrollPhase
        wheel = QWheelEvent(QPointF(), QPointF(), QPoint(), QPoint(0, 120), *keys, phase, False)
        qapp.sendEvent(form.control(name), wheel)
    assert form.value() == Everything()


def test_a_disabled_control_says_why_and_gets_its_help_back(qtbot):
    button = QPushButton()
    qtbot.addWidget(button)
    set_help(button, "Starts.")
    set_available(button, "First.")
    set_available(button, "No <b>model</b>.")
    assert not button.isEnabled()
    assert QTextDocumentFragment.fromHtml(button.toolTip()).toPlainText() == "No <b>model</b>."
    set_available(button, "")
    assert button.isEnabled()
    assert button.accessibleDescription() == button.statusTip() == "Starts."


def test_a_banner_acts_is_dismissed_and_shows_plain_text(qtbot):
    banner, calls = Banner(), []
    card = Card("<i>", Placeholder("<i>", Tiles(["<i>"])))
    qtbot.addWidget(card)
    card.body.addWidget(banner)
    banner.show_message("<i>", "error", ("Retry", lambda: calls.append(1)))
    assert {label.textFormat() for label in card.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    banner.action_button.click()
    banner.dismiss_button.click()
    assert calls == [1]
    assert banner.isHidden()


@pytest.mark.parametrize("value", [1e-8, 2.5e-6, 1 / 3, 1e10, 1e20, 2**32 - 1])
def test_a_number_without_limits_comes_back_as_it_was(value, qtbot):
    editor = make_editor(type(value), Description("Own", ""))
    qtbot.addWidget(editor.widget)
    editor.set(value)
    editor.widget.interpretText()
    assert editor.get() == value
