"""What a lab's painter draws, kept as plain data. So its code never runs inside Qt's painting."""

import math
import re
from dataclasses import dataclass

from bcigui.errors import BciguiError
from bcigui.paradigms.scenes import Box, Canvas, Scene

_BRIGHT = "#e8ebf0"
_COLOUR = re.compile(r"#([0-9a-f]{3}|[0-9a-f]{6}|[0-9a-f]{8})|[a-z]+", re.IGNORECASE)
_LARGEST_TEXT = 900


@dataclass(frozen=True)
class Shape:
    area: Box
    colour: str
    text: str | None = None  # None for a bar or a disc
    size: int = 0


@dataclass(frozen=True)
class Drawing(Scene):
    shapes: tuple[Shape, ...]

    def paint(self, canvas: Canvas) -> None:
        for shape in self.shapes:
            if shape.text is None:
                canvas.fill(shape.area, shape.colour)
            else:
                canvas.write(shape.area, shape.text, shape.size, shape.colour)


class Sketch:
    """A `Canvas` that checks what it is given, and notes it down."""

    def __init__(self) -> None:
        self.shapes: list[Shape] = []

    def fill(self, area: Box, colour: str = _BRIGHT) -> None:
        self.shapes.append(Shape(_box(area), _colour(colour)))

    def write(self, area: Box, text: str, size: float = 60, colour: str = _BRIGHT) -> None:
        pixels = min(max(1, round(size)), _LARGEST_TEXT)
        self.shapes.append(Shape(_box(area), _colour(colour), str(text), pixels))


def _box(area: Box) -> Box:
    values = [float(value) for value in area]
    if len(values) != 4 or not all(map(math.isfinite, values)):
        raise BciguiError(f"It draws in the area {area!r}. Give x, y, width and height.")
    x, y, width, height = values
    return x, y, abs(width), abs(height)


def _colour(colour: str) -> str:
    if not (isinstance(colour, str) and _COLOUR.fullmatch(colour)):
        raise BciguiError(f'It draws in the colour {colour!r}. Give one like "#45d08a".')
    return colour
