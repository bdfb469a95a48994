"""A file of a person's own words and names, for the speller."""

from pathlib import Path

from bcigui.errors import BciguiError
from bcigui.storage.text import code_page_doubt, read_text

WORDS_FILE = "words.txt"  # a run's copy. It holds names, so it stays out of the sidecar
_MAX_BYTES = 2**17


def read_own_words(path: Path) -> tuple[str, ...]:
    """Return what stands between the spaces and line breaks of a text file."""
    if path.is_file() and path.stat().st_size > _MAX_BYTES:
        raise BciguiError(f'"{path.name}" is too large for a list of words. Shorten it.')
    words = tuple(dict.fromkeys(read_text(path).split()))
    if doubt := code_page_doubt(path):
        raise BciguiError(f'The words in "{path.name}" cannot be used. {doubt}')
    characters = "".join(words)
    if not any(map(str.isalpha, characters)) or min(characters) < " ":
        raise BciguiError(f'"{path.name}" holds no words. Choose a plain text file with some.')
    return words
