"""The adjacency lists of METIS and of the PACE challenge.

The first line is ``NODES EDGES [CODE]``, and line i below it lists the targets of node i, from 1.
A blank line is a node without targets. PACE counts directed edges. METIS lists each undirected
edge at both ends, and counts it once.
"""

from collections.abc import Iterator
from itertools import chain, dropwhile, zip_longest
from typing import NamedTuple

from loram import InputError
from loram.graph import FORWARD, NO_ATTRIBUTES, UNDIRECTED, EdgeList, Graphs
from loram.internal import ReadOptions
from loram_storage.files.read.formats.scanning import is_whole_number, to_int
from loram_storage.files.read.limits import check_implied

_ENDINGS = (".gr", ".graph", ".metis")
# The code's last digit says that edges have weights, and the one before it that nodes have.
_CODES = ("0", "1", "00", "01", "10", "11", "000", "001", "010", "011")


class _Header(NamedTuple):
    nodes: int
    edges: int
    targets: slice  # of a line's words


def looks_like(head: str, is_whole_text: bool, suffix: str, is_declared: bool) -> bool:
    """Whether the text starts as such a list does, and not as a table under a line of counts.

    ``is_declared`` says that it is known to be some kind of adjacency list.
    """
    _, first = next(_lines(head[:4096]), (1, []))
    header = _header(first)
    if header is None:
        return False
    rows = [words for _, words in _lines(head)][1:]
    rows = rows if is_whole_text else rows[:-1][:200]
    filled = [words for words in rows if words]
    if not filled or len(filled) > header.nodes or not all(map(is_whole_number, chain(*filled))):
        return False
    widths = {len(words) for words in filled}
    is_expected = is_declared or suffix in _ENDINGS
    if not is_whole_text:
        return len(widths) > (1 if is_expected else 2)
    targets = [int(word) for words in filled for word in words[header.targets]]
    if len(targets) not in (header.edges, 2 * header.edges):
        return suffix in _ENDINGS and len(widths) > 1  # damaged, which the reader will say
    # Rows of two or three numbers throughout are edges, unless the code 0 or a gap says otherwise.
    is_like_a_table = widths in ({2}, {3}) and all(rows[: len(filled)]) and first[2:] != ["0"]
    are_nodes = all(1 <= target <= header.nodes for target in targets)
    return is_expected or (len(rows) >= header.nodes and are_nodes and not is_like_a_table)


def read(text: str, options: ReadOptions) -> Graphs:
    (first_line, first), *lines = _lines(text)
    header = _header(first)
    assert header is not None  # looks_like has seen it
    check_implied(header.nodes, "nodes", len(text))
    listed = sum(len(words[header.targets]) for _, words in lines)
    if listed not in (header.edges, 2 * header.edges):
        raise InputError(
            f"line {first_line} promises {header.edges:,} edges, but the adjacency list below it "
            f"has {listed:,}; if none is lost, mend that line"
        )
    kind = FORWARD if listed == header.edges else UNDIRECTED

    edges = EdgeList("an adjacency list (METIS, PACE)", "the line's node → the numbers on it")
    edges.marked_by = "a count of half the adjacency list's entries"
    edges.number_nodes(header.nodes)
    edges.ignored += ["the nodes' weights"] if header.targets.start else []
    for node, (line, words) in enumerate(lines, 1):
        if words and node > header.nodes:
            raise InputError(f"line {line}: the adjacency list has more lines than nodes")
        for word, following in list(zip_longest(words, words[1:]))[header.targets]:
            target = to_int(word, 1, header.nodes, line)
            attributes = NO_ATTRIBUTES if header.targets.step == 1 else {"weight": following}
            if kind is FORWARD or node <= target:
                edges.add(str(node), str(target), attributes, line, kind)
    return edges.read(options)


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The words of each line from the header on, blank lines included, with its number."""
    lines = enumerate(text.split("\n"), 1)
    content = ((number, x.split()) for number, x in lines if not x.startswith(("%", "#")))
    return dropwhile(lambda line: not line[1], content)


def _header(words: list[str]) -> _Header | None:
    code = words[2] if len(words) == 3 else "0"
    is_header = len(words) in (2, 3) and all(map(is_whole_number, words)) and code in _CODES
    if not is_header or int(words[0]) < 2:
        return None
    start = int(code[-2:-1] == "1")  # after the node's own weight
    step = 2 if code[-1] == "1" else 1  # a weight follows each target
    return _Header(int(words[0]), int(words[1]), slice(start, None, step))
