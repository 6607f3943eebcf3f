"""Adjacency lists: a node and then its targets on each line, as ``a b c`` or as ``a: b, c``.

Without the colon, such a line looks like a row of a table. The text is taken as an adjacency list
only if its ending or heading says so, or if every node has exactly one line.
"""

import re
from typing import NamedTuple

from loram import InputError
from loram.graph import NO_ATTRIBUTES, SAMPLE_SIZE, EdgeList, Graphs, is_number, named_ends
from loram.internal import ReadOptions
from loram_storage.files.read.failures import unread_format
from loram_storage.files.read.formats.scanning import content_lines
from loram_storage.files.read.limits import MAX_MARKUP_BYTES, check_bytes
from loram_storage.files.read.table.quoting import checked_rows

# Neither a make rule's variables, patterns and special targets, nor YAML's brackets, are names.
_COLON_LINE = re.compile(
    r'(?!\.[A-Z_]+:|- )([^\s:,;|"$%=\[{][^:,;|"\t$%={]*+):(?:\s++([^:"$%=|\\\[{]*+))?'
)
# NetworkX's write_adjlist starts with the command, the time and the graph's name.
NETWORKX_HEADING = re.compile(r"#[^\n]*\n# GMT \w{3} \w{3} ")


class _Line(NamedTuple):
    number: int
    node: str
    targets: list[str]


def has_colons(sample: list[str]) -> bool:
    """Whether every line is a name, a colon and more names."""
    return all(map(_COLON_LINE.fullmatch, sample))


def read(text: str, options: ReadOptions) -> Graphs:
    """Read a text that is known to be an adjacency list."""
    if NETWORKX_HEADING.match(text) and "{" in text:
        raise unread_format("NetworkX's multiline adjacency list", "write it with write_edgelist")
    content = _content(text, options)
    ignored = []
    if options.header == "yes" and content:
        ignored.append(f"the header {content.pop(0)[1][:40]!r}")
    sample = [line for _, line in content[:SAMPLE_SIZE]]
    if has_colons(sample):
        lines = _colon_lines(content)
    else:
        lines = _plain_lines(content, options.delimiter or _delimiter(sample))
    return _graphs(lines, text, ignored, options)


def read_with_colons(text: str, options: ReadOptions) -> Graphs:
    """Read lines ``name: names`` if they form a graph, and not a file of settings."""
    lines = _colon_lines(_content(text, options))
    first = sorted(lines[0].targets)
    are_rankings = all(x.node.isdecimal() and sorted(x.targets) == first for x in lines)
    if are_rankings and len(first) > 1:
        raise unread_format("PrefLib's ballots ('count: ranking')", "write the pairwise wins")
    nodes = {line.node for line in lines}
    if all(nodes.isdisjoint(line.targets) for line in lines):
        raise unread_format(
            "make rules or YAML ('name: ...')",
            "pass --layout adjacency if it is an adjacency list, or --delimiter if it is a table",
        )
    return _graphs(lines, text, [], options)


def is_plain(utf8: bytes, sample: list[str], options: ReadOptions) -> bool:
    """Whether lines such as ``a b c`` are an adjacency list, and not a table."""
    delimiter = _delimiter(sample)
    # The sample rules out nearly every table, before the whole text is split.
    if len({line.split(delimiter, 1)[0] for line in sample}) < len(sample):
        return False
    try:
        if not _could_be_lists(_plain_lines(list(enumerate(sample, 1)), delimiter)):
            return False
        lines = _plain_lines(_content(utf8.decode(), options), delimiter)
    except InputError:  # the reader of tables will say what is wrong
        return False
    nodes = {line.node for line in lines}
    if len(nodes) < len(lines) or not _could_be_lists(lines):
        return False
    is_ragged = len({len(line.targets) for line in lines}) > 1
    if options.unweighted and not is_ragged:
        return False  # the user has said what to do with a table's further columns
    return all(nodes.issuperset(line.targets) for line in lines)


def _content(text: str, options: ReadOptions) -> list[tuple[int, str]]:
    check_bytes(len(text), MAX_MARKUP_BYTES)
    return list(content_lines(text, ("#", "```") if options.comments else "```"))


def _delimiter(sample: list[str]) -> str:
    text = "".join(sample)
    return next((mark for mark in "\t;,|" if mark in text), " ")


def _plain_lines(content: list[tuple[int, str]], delimiter: str) -> list[_Line]:
    numbers = [number for number, _ in content]
    texts = [" ".join(line.split()) if delimiter == " " else line for _, line in content]
    lines = []
    for start, (node, *targets) in checked_rows(texts, numbers, delimiter):
        if node:
            lines.append(_Line(numbers[start], node, list(filter(None, targets))))
        elif any(targets):
            raise InputError(f"line {numbers[start]}: the node is missing before its targets")
    return lines


def _colon_lines(content: list[tuple[int, str]]) -> list[_Line]:
    found = []
    for number, line in content:
        match = _COLON_LINE.fullmatch(line)
        if match is None:
            raise InputError(f"line {number} is not 'node: targets', as the lines above it are")
        found.append((number, match[1].strip(), match[2] or ""))
    # Where commas separate, or a node's name has a space, the targets' names may have spaces too.
    names_have_spaces = any(" " in node or re.search("[,;]", rest) for _, node, rest in found)
    separator = re.compile(r"\s*[,;\t]\s*" if names_have_spaces else r"\s+")
    return [_Line(n, node, list(filter(None, separator.split(rest)))) for n, node, rest in found]


def _could_be_lists(lines: list[_Line]) -> bool:
    """Whether the lines are unlike a table's, with its header, its weights or its two columns."""
    longest = max((len(line.targets) for line in lines), default=0)
    if len(lines) < 2 or longest == 0:
        return False
    if any(named_ends([line.node, *line.targets[:20]]) for line in lines[:10]):
        return False
    if longest == 1:
        return not all(line.targets for line in lines[1:])  # a name alone on top is a title
    if all(is_number(line.node) for line in lines):
        return _numbers_could_be_lists(lines)
    nodes = {line.node for line in lines}
    return not any(is_number(x) and x not in nodes for line in lines for x in line.targets[1:])


def _numbers_could_be_lists(lines: list[_Line]) -> bool:
    """Numbers make a table in many more ways than names do: as weights, counts or a matrix."""
    if not all("".join([line.node, *line.targets]).isdecimal() for line in lines):
        return False
    lengths = {len(line.targets) for line in lines}
    if lengths <= {1, 2}:  # edges, of which some lack their weight
        return False
    lengths_below_first = {len(line.targets) for line in lines[1:]}
    if len(lengths_below_first) == 1 and 0 not in lengths_below_first:  # perhaps under counts
        return False
    return all(len({line.node, *line.targets}) == 1 + len(line.targets) for line in lines)


def _graphs(lines: list[_Line], text: str, ignored: list[str], options: ReadOptions) -> Graphs:
    edges = EdgeList("an adjacency list", "first name → the others", ignored=ignored)
    edges.remarks = re.findall(r"(?m)^#.*", text)[:SAMPLE_SIZE]
    for line in lines:
        edges.add_node(line.node)
        for target in line.targets:
            if target == "#" and options.comments:  # the rest of the line is a comment
                break
            edges.add(line.node, target, NO_ATTRIBUTES, line.number)
    return edges.read(options)
