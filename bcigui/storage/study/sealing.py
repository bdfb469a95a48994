"""Keeps a value from being read by accident. This is no encryption: the key comes with it."""

import base64
import hashlib
import json
import secrets
from typing import Any

_KEY = 8  # bytes


def sealed(value: Any, size: int) -> str:
    """Return text that looks random, and is as long for every value of up to `size` bytes."""
    key, plain = secrets.token_bytes(_KEY), json.dumps(value, separators=(",", ":")).encode()
    return base64.b64encode(key + _masked(plain.ljust(size), key)).decode()


def unsealed(text: str) -> Any:
    """Return the value again. Damage raises a `ValueError`."""
    data = base64.b64decode(text, validate=True)
    return json.loads(_masked(data[_KEY:], data[:_KEY]))


def _masked(data: bytes, key: bytes) -> bytes:
    mask = hashlib.shake_256(key).digest(len(data))
    return (int.from_bytes(data) ^ int.from_bytes(mask)).to_bytes(len(data))
