"""Any text as one cell of a line-based file, and back."""

import re

# Backslashes, control characters, line separators and lone surrogates; spaces at either end;
# a quotation mark that would open a quoted cell; and the cell that stands for no value.
_UNSAFE = re.compile(r'[\\\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]|^[\s"]|\s\Z|^n(?=/a\Z)')
_SHORT = {"\\": r"\\", "\t": r"\t", "\n": r"\n", "\r": r"\r"}
_LONG = {short: character for character, short in _SHORT.items()}
_ESCAPE = re.compile(r"\\(?:[\\tnr]|u([0-9a-f]{4}))")


def escape(text: str) -> str:
    """Return `text` with backslash escapes for whatever could damage a file."""
    return _UNSAFE.sub(lambda m: _SHORT.get(m[0]) or f"\\u{ord(m[0]):04x}", text)


def unescape(text: str) -> str:
    return _ESCAPE.sub(lambda m: chr(int(m[1], 16)) if m[1] else _LONG[m[0]], text)
