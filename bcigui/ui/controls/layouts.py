"""Rows and columns, and the spacing that all of them share."""

from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

SIDE_BAR_WIDTH = 330
GAP = 10  # between cards, and around them


def column(parent: QWidget | None = None, margin: int = 0, spacing: int = 8) -> QVBoxLayout:
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    return layout


def row(*widgets: QWidget, stretch: int | None = None) -> QWidget:
    """Return `widgets` side by side; only the one at the index `stretch` grows, if it is given."""
    result = QWidget()
    layout = QHBoxLayout(result)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(6)
    for index, widget in enumerate(widgets):
        layout.addWidget(widget, int(stretch in (None, index)))
    return result


def side_by_side(*cards: tuple[QWidget, int]) -> QHBoxLayout:
    """Return a row of cards, each with its share of the width."""
    layout = QHBoxLayout()
    layout.setSpacing(GAP)
    for card, share in cards:
        layout.addWidget(card, share)
    return layout


def stack(*widgets: QWidget) -> QWidget:
    result = QWidget()
    layout = column(result, spacing=6)
    for widget in widgets:
        layout.addWidget(widget)
    return result
