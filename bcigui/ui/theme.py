"""The look of the window: colours, the style sheet and the icon."""

import contextlib
from dataclasses import asdict, dataclass
from string import Template
from typing import cast

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QGuiApplication, QIcon, QPalette
from PyQt6.QtWidgets import QApplication

from bcigui.paths import resource

# After Okabe and Ito's hues, at a lightness that stands out from white and from black alike. Hands
# and tongue differ from the limbs and from rest with each kind of colour blindness, too.
_CLASS_COLOURS = {
    "left": "#2b8ae0",
    "right": "#e06a14",
    "foot": "#009e73",
    "hands": "#8f55ff",
    "tongue": "#e62453",
    "rest": "#858b96",
    "idle": "#858b96",
    "words": "#c965a5",
}
_OTHER_COLOURS = ("#8c6fe8", "#ad8a00", "#1b9aaa", "#de5470", "#6f9a2e", "#a9805c")


@dataclass(frozen=True)
class Colours:
    """One scheme. The style sheet names these fields, and plots read them as they paint."""

    window: str
    surface: str  # cards, fields and plots
    subtle: str  # tiles, headers, hover
    border: str
    outline: str  # of controls
    text: str
    muted: str
    disabled: str
    accent: str  # a fill under white text
    accent_hover: str
    accent_text: str  # on a surface
    accent_soft: str
    good: str
    warning: str
    warning_soft: str
    error: str
    error_soft: str
    progress: str  # a fill under ordinary text
    trace: str


LIGHT = Colours(
    window="#f1f3f6",
    surface="#ffffff",
    subtle="#f4f6f9",
    border="#dfe3e9",
    outline="#bcc4cf",
    text="#1b2330",
    muted="#5b6676",
    disabled="#9aa3b0",
    accent="#3457d5",
    accent_hover="#2946b4",
    accent_text="#3457d5",
    accent_soft="#e8edfc",
    good="#0c8268",
    warning="#a86500",
    warning_soft="#fdf3df",
    error="#c62f3e",
    error_soft="#fceaec",
    progress="#aebff7",
    trace="#2c3e5c",
)
DARK = Colours(
    window="#14171c",
    surface="#1d2128",
    subtle="#262b34",
    border="#303641",
    outline="#4a5361",
    text="#e6e9ee",
    muted="#9ca6b5",
    disabled="#646d7b",
    accent="#4568e0",
    accent_hover="#5678ec",
    accent_text="#8fa9ff",
    accent_soft="#252f4d",
    good="#3fc3a2",
    warning="#eeb04a",
    warning_soft="#382e1b",
    error="#ff7f88",
    error_soft="#3d2227",
    progress="#3a55b4",
    trace="#b9c8e0",
)


def class_colour(name: str, index: int = 0) -> QColor:
    """Return the colour of a class; one without a colour of its own gets the `index`th spare."""
    spare = _OTHER_COLOURS[index % len(_OTHER_COLOURS)]
    return QColor(_CLASS_COLOURS.get(name.casefold(), spare))


def colours() -> Colours:
    """Return the scheme in use."""
    return DARK if QGuiApplication.palette().base().color().lightness() < 128 else LIGHT


def app_icon() -> QIcon:
    return QIcon(str(resource("icon.svg")))


def apply_theme(app: QApplication, dark: bool | None = None) -> None:
    """Style every window: dark, light or, with None, as the system is now and from now on."""
    hints = app.styleHints()
    assert hints is not None
    with contextlib.suppress(TypeError):  # it was not following
        hints.colorSchemeChanged.disconnect(_follow)
    if not app.styleSheet():
        app.setStyle("Fusion")
    if dark is None:
        hints.colorSchemeChanged.connect(_follow)
        dark = hints.colorScheme() == Qt.ColorScheme.Dark
    _install(DARK if dark else LIGHT)


def _follow(scheme: Qt.ColorScheme) -> None:
    _install(DARK if scheme == Qt.ColorScheme.Dark else LIGHT)


def _install(scheme: Colours) -> None:
    app = cast(QApplication, QApplication.instance())
    points = app.font().pointSizeF()
    sizes = {"heading": points * 1.1, "figure": points * 1.9}
    sheet = Template(resource("theme.qss").read_text(encoding="utf-8")).substitute(
        asdict(scheme),
        images=resource("theme").as_posix(),
        **{name: f"{size:.1f}pt" for name, size in sizes.items()},
    )
    # Qt walks through all widgets here, and crashes if Python frees one meanwhile, as happens when
    # a plot rebuilds itself in the new colours. So hold on to them until it is done.
    _alive = app.allWidgets()
    app.setPalette(_palette(scheme))
    app.setStyleSheet(sheet)


def _palette(scheme: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(scheme.surface), QColor(scheme.window))
    for roles, colour in (
        ((role.Base, role.ToolTipBase), scheme.surface),
        ((role.AlternateBase,), scheme.subtle),
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), scheme.text),
        ((role.PlaceholderText,), scheme.muted),
        ((role.Highlight, role.Accent), scheme.accent),
        ((role.HighlightedText,), "#ffffff"),
        ((role.Link, role.LinkVisited), scheme.accent_text),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(scheme.disabled))
    return palette
