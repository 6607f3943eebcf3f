"""JSON for the page's scripts, within a number of bytes."""

import base64
import gzip
import json
from collections.abc import Callable
from typing import Any, NamedTuple

_PLAIN_BYTES = 500_000  # beyond this, the data is compressed


class Embedded(NamedTuple):
    text: str  # safe inside a script element
    compressed: bool
    shown: int


def fitted(text_of: Callable[[int], str], count: int, room: int) -> Embedded:
    """The text of ``count`` items, or of about as many as fit."""
    while True:
        text = text_of(count)
        plain = text.replace("<", "\\u003c")
        if len(plain) <= min(_PLAIN_BYTES, room) or not count:
            return Embedded(plain, False, count)
        text = packed(text)
        if len(text) <= room:
            return Embedded(text, True, count)
        count = max(0, int(count * 0.95 * room / len(text)))


def compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def packed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), 2, mtime=0)).decode()
