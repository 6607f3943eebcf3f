"""Regular expressions that match the same on every supported Python.

Before 3.11.5, and so on Debian 12, a group under a possessive quantifier keeps the characters that
its last, failed try consumed (CPython's issue 100061). An atomic group gives them back. So the
source writes ``(?>ab)*+``, and never ``(?:ab)*+``.
"""

import ast
import re

from tests.helpers import ROOT

TOKEN = re.compile(
    r"""\\. | \[\^?\]?(?:\\.|[^\]\\])*\]
      | (?P<opening>\((?:\?>)?)
      | (?P<closing>\)(?P<possessive>(?:[*+?]|\{[\d,]+\})\+)?)""",
    re.VERBOSE,
)


def unsafe_groups(pattern):
    """Where each group starts that is repeated possessively, and is not atomic."""
    openings = []
    for token in TOKEN.finditer(pattern):
        if token["opening"]:
            openings.append(token)
        elif token["closing"] and openings:
            opening = openings.pop()
            if token["possessive"] and opening[0] != "(?>":
                yield opening.start()


def literals(path):
    """The line and the text of each string and bytes literal in a module."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        value = node.value if isinstance(node, ast.Constant) else None
        if isinstance(value, bytes):
            yield node.lineno, value.decode("latin-1")
        elif isinstance(value, str):
            yield node.lineno, value


def test_an_unsafe_group_is_found():
    assert list(unsafe_groups(r"x(?:a[)]\)(?>b)++)*+(c)*")) == [1]


def test_the_source_has_no_unsafe_group():
    found = []
    for package in "loram", "storage", "flows":
        for path in (ROOT / package).rglob("*.py"):
            for line, text in literals(path):
                if list(unsafe_groups(text)):
                    found.append(f"{path.name}:{line}")
    assert found == []
