"""The words of DOT and GML, one at a time, with the line that each stands on."""

import re

from loram import InputError

_ANGLE = re.compile("[<>]")


class Tokens:
    """``pattern`` passes over blanks, then matches one named group, whose name is the ``kind``.

    A ``mark`` is its own kind. An ``html`` group opens a string that ends at the matching ``>``.
    """

    def __init__(self, pattern: re.Pattern[str], text: str) -> None:
        self._match, self._source, self._start, self._end = pattern.match, text, 0, 0
        self.kind, self.text, self.line = "", "", 1
        self.take()

    def take(self) -> str:
        """The present token's text; the next one takes its place."""
        taken, found = self.text, self._match(self._source, self._end)
        assert found and found.lastgroup  # each pattern ends in a group for anything else
        kind = found.lastgroup
        start, self._end = found.span(kind)
        self.line += self._source.count("\n", self._start, start)
        self._start, self.text = start, found[kind]
        self.kind = self.text if kind == "mark" else kind
        if kind == "html":
            self._html()
        elif kind == "unclosed":
            what = "a quote" if self.text == '"' else "a comment"
            raise InputError(f"line {self.line} opens {what} that never closes")
        return taken

    def skip(self, kind: str) -> bool:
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

    def _html(self) -> None:
        depth = 1
        for angle in _ANGLE.finditer(self._source, self._end):
            depth += 1 if angle[0] == "<" else -1
            if not depth:
                self.text, self._end = self._source[self._end : angle.start()], angle.end()
                return
        raise InputError(f"line {self.line} opens an HTML string that never closes")
