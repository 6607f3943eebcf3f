"""Cutting a text into lines, or for DOT and GML into tokens."""

import re
from collections.abc import Iterator

from loram import InputError

# The largest count that a file may state.
MAX_COUNT = 10**17
_ANGLE_BRACKET = re.compile("[<>]")


def content_lines(text: str, comment: str | tuple[str, ...] = ()) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments, trimmed, with their numbers from 1."""
    for number, raw_line in enumerate(text.split("\n"), 1):
        line = raw_line.strip()
        if line and not line.startswith(comment):
            yield number, line


def is_whole_number(text: str) -> bool:
    return text.isascii() and text.isdecimal() and len(text) <= len(str(MAX_COUNT))


def to_int(text: str, low: int, high: int, line: int) -> int:
    """A whole number between the limits, or an error that names the line."""
    if is_whole_number(text) and low <= int(text) <= high:
        return int(text)
    raise InputError(f"line {line}: {text[:40]!r} is not a whole number from {low} to {high:,}")


class Tokens:
    """A cursor over a text. ``kind``, ``text`` and ``line`` describe the present token.

    The pattern passes over blanks, then matches one named group, whose name is the kind. It must
    match anywhere, so it has a group ``end`` and one for any other character. A ``mark`` is its
    own kind. An ``html`` group opens a string that ends at the matching ``>``.
    """

    def __init__(self, pattern: re.Pattern[str], source: str) -> None:
        self._match = pattern.match
        self._source = source
        self._start = 0
        self._end = 0
        self.kind = ""
        self.text = ""
        self.line = 1
        self.take()

    def take(self) -> str:
        """The present token's text. The next token takes its place."""
        taken = self.text
        found = self._match(self._source, self._end)
        assert found and found.lastgroup
        kind = found.lastgroup
        start, self._end = found.span(kind)
        self.line += self._source.count("\n", self._start, start)
        self._start = start
        self.text = found[kind]
        self.kind = self.text if kind == "mark" else kind
        if kind == "html":
            self._read_html()
        elif kind == "unclosed":
            what = "a quote" if self.text == '"' else "a comment"
            raise InputError(f"line {self.line} opens {what} that never closes")
        return taken

    def skip(self, kind: str) -> bool:
        """Pass over the present token if it is of this kind, and say whether it was."""
        if self.kind != kind:
            return False
        self.take()
        return True

    def expect(self, kind: str) -> None:
        if not self.skip(kind):
            raise self.unexpected(repr(kind))

    def unexpected(self, wanted: str) -> InputError:
        found = "the file ends" if self.kind == "end" else f"it has {self.text[:40]!r}"
        return InputError(f"line {self.line}: {found} where {wanted} should stand")

    def _read_html(self) -> None:
        depth = 1
        for bracket in _ANGLE_BRACKET.finditer(self._source, self._end):
            depth += 1 if bracket[0] == "<" else -1
            if depth == 0:
                self.text = self._source[self._end : bracket.start()]
                self._end = bracket.end()
                return
        raise InputError(f"line {self.line} opens an HTML string that never closes")
