"""A lab's own pictures as cues: a folder with a file for each class, such as left.png."""

import io
from pathlib import Path

from bcigui.errors import BciguiError

_SUFFIXES = (".png", ".jpg", ".jpeg")
_MOST_PIXELS = 25_000_000


def read_pictures(folder: Path, classes: tuple[str, ...]) -> dict[str, bytes]:
    """Return each class's file, once it is sure that all can be shown and told apart."""
    from PIL import Image

    files = sorted(folder.glob("*")) if folder.is_dir() else []
    pictures = {}
    for name in classes:
        own = [f for f in files if f.name.casefold() in (name + end for end in _SUFFIXES)]
        if len(own) != 1:
            raise BciguiError(
                f'The folder of pictures, "{folder}", needs exactly one {name}.png or {name}.jpg.'
            )
        try:
            pictures[name] = own[0].read_bytes()
            with Image.open(io.BytesIO(pictures[name]), formats=("PNG", "JPEG")) as image:
                if image.width * image.height > _MOST_PIXELS:
                    raise BciguiError(f'"{own[0]}" is too large. Make it under 5000 × 5000 pixels.')
                image.load()
        except (OSError, SyntaxError, Image.DecompressionBombError) as error:
            raise BciguiError(f'"{own[0]}" cannot be read as a PNG or JPEG picture.') from error
    if len(set(pictures.values())) < len(classes):
        raise BciguiError(f'Two classes have the same picture in "{folder}". Give each its own.')
    return pictures
