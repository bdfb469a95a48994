import numpy as np
from PyQt6.QtGui import QImage


def pixels(picture):
    """Return (rows, columns, RGB) of a pixmap."""
    image = picture.toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    flat = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return flat.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def shown(qtbot, widget, width=450, height=260):
    qtbot.addWidget(widget)
    widget.resize(width, height)
    widget.show()
    widget.grab()
    return widget


def place_of(plot, name):
    return next(box.center().toPoint() for box, each in plot.hits if each == name)
