"""Lines such as ``a -> b``, with chains, ``<-``, ``a -> b, c`` and names in double quotes.

A weight may end the line, as in ``a -> b: 3``, ``a -> b [weight=3]`` or, if every line has one,
``a -> b 3``. Other attributes need DOT. An aligned column after the target, as jdeps prints it,
becomes the attribute ``note``.
"""

import re
from itertools import pairwise, product
from typing import NamedTuple

from loram import InputError
from loram.graph import FORWARD, EdgeList, Graphs, edge_kind
from loram.internal import ReadOptions
from loram_storage.files.read.formats.scanning import content_lines
from loram_storage.files.read.limits import check_implied

_QUOTED = re.compile(r'"[^"]*+"')
# These two match quoted text only to pass over it. The group is the arrow, or the comma.
_ARROW = re.compile(
    r'"[^"]*+"|((?<=\s)(?:o-[>o-]|[<-]-o|---?|--?\|)(?=\s)|<--?>|<=>|↔|--?>|==?>|[→⟶←]|<--?)'
)
_COMMA = re.compile(r'"[^"]*+"|(,\s)')
_NUMBER = r"([-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)"
_WEIGHT = re.compile(
    rf'(?:(?::\s|\s:|[,\t])\s?{_NUMBER}|\s[\[(](?:(?:weight|value) ?= ?)?"?{_NUMBER}"?[\])])$'
)
_BARE_WEIGHT = re.compile(rf"\s{_NUMBER}$")
_HEADER = re.compile(r"(?i)source ?--?> ?target|from ?--?> ?to")
_SPACE = re.compile(r"\s+")
_WIDE_GAP = re.compile(r" *\t\s*| {2,}\s*")


class _Line(NamedTuple):
    """A line cut at its arrows. There is one more part than there are arrows."""

    number: int
    parts: list[str]
    arrows: list[str]
    attributes: dict[str, str]


def looks_like(sample: list[str]) -> bool:
    """Whether most lines are arrows between names, and not rows whose names hold arrows."""
    if not _ARROW.search("\n".join(sample)):
        return False
    if "\t" in sample[0] and not _ARROW.search(sample[0]):
        return False  # a header, above a table with a column of arrows
    several_words = [line for line in sample if re.search(r"[\s,;|]", line) or _ARROW.search(line)]
    return 2 * sum(map(_is_arrow_line, several_words)) > len(several_words)


def _is_arrow_line(line: str) -> bool:
    parts, arrows = _split(_ARROW, _WEIGHT.sub("", _without_comment(line)))
    names = [_QUOTED.sub("q", part) for part in parts]
    if not arrows or not all(names) or "," in names[0]:
        return False
    is_set_apart = f" {arrows[0]}" in line
    if is_set_apart:
        names[-1] = names[-1].partition("\t")[0]  # a column may follow
    if any(re.search(r"[;|\t]|,\S", name) for name in names):
        return False
    return is_set_apart or not _SPACE.search(names[1])


def read(text: str, options: ReadOptions) -> Graphs:
    edges = EdgeList("lines of arrows", "along the arrow", has_marks=True, passed_over={"note"})
    comment = ("#", "//", "```") if options.comments else ("```",)
    content = [(number, _without_comment(line)) for number, line in content_lines(text, comment)]
    if content and _HEADER.fullmatch(content[0][1]):
        del content[0]
    lines = [_parse_line(line, number) for number, line in content]
    with_arrows = [line for line in lines if line.arrows]
    _take_bare_weights(with_arrows)
    if options.names != "exact":
        _take_last_column(with_arrows, text)

    edges_made = 0
    for line in lines:
        groups = [_names(part, line.number) for part in line.parts]
        for group in groups:
            for name in group:
                edges.add_node(name)
        for (left, right), arrow in zip(pairwise(groups), line.arrows, strict=True):
            edges_made += len(left) * len(right)
            check_implied(edges_made, "edges between lists", len(text))
            kind = FORWARD if arrow == "->" else edge_kind(arrow) or FORWARD
            for source, target in product(left, right):
                edges.add(source, target, line.attributes, line.number, kind)
    return edges.read(options)


def _without_comment(line: str) -> str:
    return line.partition(" # ")[0].rstrip("; \t")


def _split(pattern: re.Pattern[str], line: str) -> tuple[list[str], list[str]]:
    """The parts of a line, and what the pattern's group matches between them."""
    parts = []
    separators = []
    start = 0
    for found in pattern.finditer(line):
        if found[1]:
            parts.append(line[start : found.start()].strip())
            separators.append(found[1])
            start = found.end()
    parts.append(line[start:].strip())
    return parts, separators


def _parse_line(line: str, number: int) -> _Line:
    weight = _WEIGHT.search(line)
    parts, arrows = _split(_ARROW, line[: weight.start()] if weight else line)
    if not arrows and (weight or _SPACE.search(_QUOTED.sub("", line))):
        raise InputError(f"line {number} has no arrow; start it with # if it is a comment")
    if weight is None:
        return _Line(number, parts, arrows, {})
    value = weight[1] or weight[2]
    if weight[0].startswith(",") and parts[-1].isdecimal() and value.isdecimal():
        raise InputError(
            f"line {number}: {value} may be a weight or another target; write a weight after a "
            "colon, and each edge on its own line"
        )
    return _Line(number, parts, arrows, {"weight": value})


def _take_bare_weights(lines: list[_Line]) -> None:
    """Take the 3 of ``a -> b 3`` as a weight, unless it may be a name's, as in ``Algebra 3``."""
    weights = []
    for line in lines:
        weight = _BARE_WEIGHT.search(line.parts[-1])
        if weight is None or line.attributes or any(map(_BARE_WEIGHT.search, line.parts[:-1])):
            return
        weights.append(weight)
    for line, weight in zip(lines, weights, strict=True):
        line.parts[-1] = line.parts[-1][: weight.start()].strip()
        line.attributes["weight"] = weight[1]
    sources = {line.parts[0] for line in lines}
    if lines and sources.isdisjoint(line.parts[-1] for line in lines):
        raise InputError(
            "the number that ends each line may be a weight or part of a name; write a weight "
            "after a colon, or put the name in double quotes"
        )


def _take_last_column(lines: list[_Line], text: str) -> None:
    """Take what stands after a wide gap out of the last name, if lines do that as a rule."""
    if "  " not in text and "\t" not in text:
        return
    plain = [line for line in lines if not re.search('[",]', line.parts[-1])]
    gapped = [line for line in plain if _WIDE_GAP.search(line.parts[-1])]
    if not gapped:
        return
    # A long name fills its column and leaves one space. That shows only where names have none.
    if not any(_SPACE.search(line.parts[0]) for line in lines):
        notes = {_WIDE_GAP.split(line.parts[-1], maxsplit=1)[1] for line in gapped}
        sources = {line.parts[0] for line in lines}
        for line in plain:
            name, _, rest = line.parts[-1].partition(" ")
            if rest and not _WIDE_GAP.search(line.parts[-1]) and (rest in notes or name in sources):
                gapped.append(line)
    # One gap may be a slip of the hand. jdeps has lines without the column, as headings.
    if len(gapped) == 1 and len(lines) > 2:
        return
    for line in gapped:
        gap = _WIDE_GAP if _WIDE_GAP.search(line.parts[-1]) else _SPACE
        line.parts[-1], line.attributes["note"] = gap.split(line.parts[-1], maxsplit=1)


def _names(part: str, line: int) -> list[str]:
    """The names on one side of an arrow."""
    return [_name(text, line) for text in (_split(_COMMA, part)[0] if "," in part else [part])]


def _name(text: str, line: int) -> str:
    if _QUOTED.fullmatch(text):
        text = text[1:-1]
    elif text.count('"') % 2:
        raise InputError(f"line {line} opens a quote that never closes")
    elif re.search(r"\[\w++ ?=", text):
        raise InputError(f"line {line} has attributes; put the lines in 'digraph {{ }}' as DOT")
    elif re.search(r"[;\t]|:\s", text):
        raise InputError(f"line {line}: if {text[:40]!r} is one name, put it in double quotes")
    if not text:
        raise InputError(f"line {line}: an arrow lacks a name at one end")
    return text
