"""Any text as one cell of a line-based file, and back."""

import re

# Backslashes, control characters, line separators and lone surrogates; spaces at either end;
# a quotation mark that would open a quoted cell; and the cell that stands for no value.
_UNSAFE = re.compile(r'[\\\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]|^[\s"]|\s\Z|^n(?=/a\Z)')
_SHORT = {"\\": r"\\", "\t": r"\t", "\n": r"\n", "\r": r"\r"}
_LONG = {short: character for character, short in _SHORT.items()}
_ESCAPE = re.compile(r"\\(?:[\\tnr]|u([0-9a-f]{4})|U(00(?:0[0-9a-f]|10)[0-9a-f]{4}))")

# A comment by which a BrainVision marker file says that its texts need `unescape`.
ESCAPES_NOTE = "; bcigui writes descriptions with the backslash escapes of Python."


def escape(text: str) -> str:
    """Return `text` with backslash escapes for whatever could damage a file."""
    return _UNSAFE.sub(lambda m: _SHORT.get(m[0]) or by_number(m[0]), text)


def by_number(character: str) -> str:
    """Return the escape that names a character by its code point."""
    number = ord(character)
    return f"\\u{number:04x}" if number < 0x10000 else f"\\U{number:08x}"


def unescape(text: str) -> str:
    return _ESCAPE.sub(lambda m: _LONG.get(m[0]) or chr(int(m[1] or m[2], 16)), text)
