"""Tool tips, and the reason why a control is disabled."""

import html
from collections.abc import Iterable

from PyQt6.QtWidgets import QWidget

from bcigui.ui.manual.pages import WARNINGS


def plain_tip(text: str) -> str:
    """Return a tool tip that wraps, and that shows `text` literally."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>" if text else ""


def set_help(widget: QWidget, text: str) -> None:
    """Explain a control in its tool tip, in the status bar and to screen readers."""
    widget.setProperty("help", (plain_tip(text), text, text))
    if not widget.property("reason"):
        _explain(widget, *widget.property("help"))


def set_available(widget: QWidget, reason: str) -> None:
    """Disable a control and say why; an empty `reason` enables it and brings its help back."""
    before = widget.property("reason") or ""
    if reason and not before:
        help = (widget.toolTip(), widget.statusTip(), widget.accessibleDescription())
        widget.setProperty("help", help)
    if reason != before:
        widget.setProperty("reason", reason)
        _explain(
            widget, *((plain_tip(reason), reason, reason) if reason else widget.property("help"))
        )
    widget.setEnabled(not reason)


def _explain(widget: QWidget, tool_tip: str, status_tip: str, description: str) -> None:
    widget.setToolTip(tool_tip)
    widget.setStatusTip(status_tip)
    widget.setAccessibleDescription(description)


def warnings_entry(codes: Iterable[str]) -> str:
    """Return the manual's entry for the warnings with these codes; "" if there is none."""
    listed = ",".join(dict.fromkeys(codes))
    return f"{WARNINGS}#{listed}" if listed else ""
