"""Rows and columns, and the spacing that all of them share."""

from PyQt6.QtWidgets import QBoxLayout, QHBoxLayout, QVBoxLayout, QWidget

SIDE_BAR_WIDTH = 330
GAP = 10  # between cards, and around them

# A widget or a layout, either alone or with its share of the spare room.
Item = QWidget | QBoxLayout | tuple[QWidget | QBoxLayout, int]


def column(parent: QWidget | None = None, margin: int = 0, spacing: int = 8) -> QVBoxLayout:
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    return layout


def fill_column(
    parent: QWidget | None, *items: Item, margin: int = 0, spacing: int = 8
) -> QVBoxLayout:
    """Lay out `items` in `parent`, from top to bottom."""
    layout = column(parent, margin, spacing)
    add_items(layout, *items)
    return layout


def fill_row(
    parent: QWidget | None, *items: Item, margin: int = 0, spacing: int = GAP
) -> QHBoxLayout:
    """Lay out `items` in `parent`, from left to right."""
    layout = QHBoxLayout(parent)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    add_items(layout, *items)
    return layout


def add_items(layout: QBoxLayout, *items: Item) -> None:
    for item in items:
        content, share = item if isinstance(item, tuple) else (item, 0)
        if isinstance(content, QWidget):
            layout.addWidget(content, share)
        else:
            layout.addLayout(content, share)


def row(*widgets: QWidget, stretch: int | None = None) -> QWidget:
    """Return `widgets` side by side; only the one at the index `stretch` grows, if it is given."""
    result = QWidget()
    items = [(widget, int(stretch in (None, index))) for index, widget in enumerate(widgets)]
    fill_row(result, *items, spacing=6)
    return result


def side_by_side(*cards: tuple[QWidget, int]) -> QHBoxLayout:
    """Return a row of cards, each with its share of the width."""
    return fill_row(None, *cards)


def stack(*widgets: QWidget) -> QWidget:
    result = QWidget()
    fill_column(result, *widgets, spacing=6)
    return result
