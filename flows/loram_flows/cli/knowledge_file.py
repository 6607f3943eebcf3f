"""Tetrad's knowledge files: tiers, and edges that are forbidden or required.

    /knowledge
    addtemporal
    1* age sex
    2 smoking
    forbiddirect
    smoking cancer

Names are separated by white space, or by commas after the heading ``/knowledge comma``, and may be
in double quotes. A line that starts with ``//`` is a comment.
"""

import csv
import itertools
import re
from collections import defaultdict
from typing import NamedTuple

from loram import InputError
from loram_storage import commands

Edge = tuple[str, str]
Group = tuple[tuple[str, ...], tuple[str, ...]]  # stands for every edge from sources to targets

_SECTIONS = ("addtemporal", "forbiddirect", "requiredirect", "forbiddengroup", "requiredgroup")
_TIER_LINE = re.compile(r"(?P<number>\d+)(?P<marks>[*-]*)(\s+(?P<names>.*))?")
_NONE_WITHIN = "*"  # after a tier's number: no edge may join two of its nodes
_ONLY_TO_NEXT = "-"  # after a tier's number: its edges may skip no tier


class Knowledge(NamedTuple):
    """What a file says, in the terms of ``loram.Options``."""

    tiers: list[list[str]]
    forbidden: list[Edge]
    forbidden_groups: list[Group]
    required: list[Edge]


class _Line(NamedTuple):
    number: int
    text: str
    separator: str  # of its names


def read_knowledge(path: str) -> Knowledge:
    """Read a knowledge file. Raises ``InputError`` with the line of anything it cannot take."""
    content = commands.Location.of(path).read()
    if content is None:
        raise InputError(f"{path} does not exist")
    try:
        return parse_knowledge(content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not text in UTF-8; save it as that") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_knowledge(text: str) -> Knowledge:
    sections = _sections(text)
    tiers, forbidden_by_marks = _tiers(sections["addtemporal"])
    forbidden = [_edge(line) for line in sections["forbiddirect"]]
    required = [_edge(line) for line in sections["requiredirect"]]
    for sources, targets in _groups(sections["requiredgroup"]):
        pairs = itertools.product(sources, targets)  # no more than the graph has to have
        required += [(source, target) for source, target in pairs if source != target]
    return Knowledge(
        tiers=tiers,
        forbidden=forbidden,
        forbidden_groups=forbidden_by_marks + _groups(sections["forbiddengroup"]),
        required=required,
    )


def _sections(text: str) -> dict[str, list[_Line]]:
    """The lines under each heading."""
    sections: dict[str, list[_Line]] = {heading: [] for heading in _SECTIONS}
    current = None
    separator = " "
    for number, raw in enumerate(text.splitlines(), start=1):
        line = raw.strip()
        heading = line.lower()
        if not line or line.startswith("//"):
            continue
        if heading.startswith("/knowledge"):
            separator = "," if "comma" in heading else " "
        elif heading in sections:
            current = sections[heading]
        elif heading.split()[0] == "tierstructure":
            raise InputError(
                f"line {number} starts a second sequence of tiers, and loram takes only one; put "
                "the tiers under addtemporal, and other edges to rule out under forbiddirect"
            )
        elif current is None:
            raise InputError(
                f"line {number} is {line[:40]!r}, but Tetrad's knowledge files begin with "
                f"/knowledge and one of the headings {', '.join(_SECTIONS)}"
            )
        else:
            current.append(_Line(number, line, separator))
    if current is None:
        raise InputError(f"it has none of the headings {', '.join(_SECTIONS)}")
    return sections


def _tiers(lines: list[_Line]) -> tuple[list[list[str]], list[Group]]:
    """The tiers by rising number, and the edges that the marks after their numbers forbid."""
    names: dict[int, list[str]] = defaultdict(list)
    marks: dict[int, str] = defaultdict(str)
    for line in lines:
        match = _TIER_LINE.fullmatch(line.text)
        if match is None:
            raise InputError(
                f"line {line.number} is {line.text[:40]!r}, but under addtemporal a line begins "
                "with its tier's number, as in '1 age sex'"
            )
        tier = int(match["number"])
        marks[tier] += match["marks"]
        names[tier] += _names(line._replace(text=match["names"] or ""))

    forbidden: list[Group] = []
    for tier, members in names.items():
        if _NONE_WITHIN in marks[tier]:
            forbidden.append((tuple(members), tuple(members)))
        if _ONLY_TO_NEXT in marks[tier]:
            beyond_next = [name for other in names if other > tier + 1 for name in names[other]]
            forbidden.append((tuple(members), tuple(beyond_next)))
    return [names[tier] for tier in sorted(names) if names[tier]], forbidden


def _edge(line: _Line) -> Edge:
    names = _names(line)
    if len(names) != 2:
        raise InputError(
            f"line {line.number} is {line.text[:40]!r}, but an edge is two names, its source and "
            "its target; put a name with a space in double quotes"
        )
    return names[0], names[1]


def _groups(lines: list[_Line]) -> list[Group]:
    """A group is a line of sources and a line of targets."""
    if len(lines) % 2:
        raise InputError(f"the group on line {lines[-1].number} lacks its line of targets")
    names = [tuple(_names(line)) for line in lines]
    return list(zip(names[::2], names[1::2], strict=True))


def _names(line: _Line) -> list[str]:
    text = line.text.replace("\t", " ")
    try:
        (cells,) = csv.reader([text], delimiter=line.separator, skipinitialspace=True, strict=True)
    except csv.Error:
        raise InputError(f"line {line.number} has a double quote without its partner") from None
    names = [cell.strip() for cell in cells if cell.strip()]
    for name in names:
        if "*" in name:
            raise InputError(
                f"line {line.number} has the pattern {name!r}, and loram takes no wildcards; "
                "list the names that it stands for"
            )
    return names
