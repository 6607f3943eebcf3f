"""Lines such as ``a -> b``, with chains, ``<-``, ``a -> b, c`` and names in double quotes.

A weight may end the line, as in ``a -> b: 3``, ``a -> b [weight=3]`` or, if every line has one,
``a -> b 3``. ``--`` and ``<->`` are refused, as are other attributes, which need DOT.
"""

import re
from itertools import pairwise, product

from loram import InputError
from loram.graph import Remark
from loram_storage.files.read.formats.edges import NONE, Edges, lines, undirected
from loram_storage.files.read.limits import check_implied
from loram_storage.files.read.parsed import Parsed
from loram_storage.files.read_options import ReadOptions

_QUOTED = r'"[^"]*+"'
_ARROW = re.compile(rf"{_QUOTED}|(<--?>|<=>|↔|--?>|==?>|[→⟶←]|<--?|(?<=\s)---?(?=\s))")
_COMMA = re.compile(rf"{_QUOTED}|(,\s)")
_NUMBER = r"([-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)"
_WEIGHT = re.compile(
    rf'(?:(?::\s|\s:|[,\t])\s?{_NUMBER}|\s[\[(](?:(?:weight|value) ?= ?)?"?{_NUMBER}"?[\])])$'
)
_BARE_WEIGHT = re.compile(rf"\s{_NUMBER}$")


def _split(pattern: re.Pattern[str], line: str) -> tuple[list[str], list[str]]:
    """The parts of a line and the marks between them, outside quotes."""
    parts, marks, start = [], [], 0
    for found in pattern.finditer(line):
        if found[1]:
            parts.append(line[start : found.start()].strip())
            marks.append(found[1])
            start = found.end()
    return [*parts, line[start:].strip()], marks


def _bare(line: str) -> str:
    return line.partition(" # ")[0].rstrip("; \t")


def _is_arrow_line(line: str) -> bool:
    """As opposed to a table's row whose names hold arrows."""
    line = _WEIGHT.sub("", _bare(line))
    parts, marks = _split(_ARROW, line)
    names = [re.sub(_QUOTED, "q", part) for part in parts]
    if not marks or not all(names) or any(re.search(r"[;|\t]|,\S", name) for name in names):
        return False
    return "," not in names[0] and (f" {marks[0]}" in line or not re.search(r"\s", names[1]))


def looks_like(sample: list[str]) -> bool:
    wide = [line for line in sample if re.search(r"[\s,;|]", line) or _ARROW.search(line)]
    return sum(map(_is_arrow_line, wide)) > len(wide) / 2


def read(text: str, options: ReadOptions, remark: Remark) -> dict[str, Parsed]:
    edges, made = Edges("lines of arrows", "along the arrow"), 0
    content = [(i, _bare(line)) for i, line in lines(text, ("#", "//") if options.comments else ())]
    if content and re.fullmatch(r"(?i)source ?--?> ?target|from ?--?> ?to", content[0][1]):
        del content[0]  # a header
    spaced = _ends_in_weights([line for _, line in content], remark)
    for i, line in content:
        weight = _WEIGHT.search(line) or (_BARE_WEIGHT.search(line) if spaced else None)
        parts, marks = _split(_ARROW, line[: weight.start()] if weight else line)
        if not marks and (weight or re.search(r"\s", re.sub(_QUOTED, "", line))):
            raise InputError(f"line {i} has no arrow; start it with # if it is a comment")
        if weight and weight[0][0] == "," and parts[-1].isdecimal() and weight[1].isdecimal():
            raise InputError(
                f"line {i}: {weight[1]} may be a weight or another target; write a weight after "
                "a colon, and each edge on its own line"
            )
        groups = [[_name(name, i) for name in _split(_COMMA, part)[0]] for part in parts]
        for group in groups:
            for name in group:
                edges.node(name)
        attributes = {"weight": weight[weight.lastindex or 1]} if weight else NONE
        for (left, right), mark in zip(pairwise(groups), marks, strict=True):
            back = mark[0] in "<←"
            if back == (mark[-1] in ">→⟶"):
                raise undirected(f"line {i} has {mark!r}")
            made += len(left) * len(right)
            check_implied(made, "edges between lists", len(text))
            for u, v in product(right, left) if back else product(left, right):
                edges.add(u, v, attributes, i)
    return {"": edges.parsed(options, remark)}


def _ends_in_weights(content: list[str], remark: Remark) -> bool:
    """Whether the 3 of ``a -> b 3`` is a weight, or part of a name as in ``Algebra 3``."""
    sources, targets = set(), set()
    for line in content:
        parts, marks = _split(_ARROW, line)
        if marks:
            last = _BARE_WEIGHT.search(parts[-1])
            if not last or _WEIGHT.search(line) or any(map(_BARE_WEIGHT.search, parts[:-1])):
                return False
            sources.add(parts[0])
            targets.add(parts[-1][: last.start()].strip())
    if sources.isdisjoint(targets):
        remark("took the number that ends each line as a weight; if it is a name's, quote the name")
    return True


def _name(text: str, line: int) -> str:
    if re.fullmatch(_QUOTED, text):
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
