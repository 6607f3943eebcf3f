"""Pajek's networks: ``*Vertices``, then ``*Arcs``, ``*Arcslist`` or ``*Matrix``.

Lines under ``*Edges`` and ``*Edgeslist`` are undirected. A project's partitions and vectors are
ignored, as are times. A two-mode network is read from arcs, but not from a matrix.
"""

import html
import re
from typing import NamedTuple

from loram import InputError
from loram.graph import FORWARD, UNDIRECTED, EdgeList, Graphs, by_graph_name, named
from loram.internal import ReadOptions
from loram_storage.files.read.failures import NotAGraph
from loram_storage.files.read.formats.scanning import MAX_COUNT, content_lines, to_int
from loram_storage.files.read.limits import check_implied

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_CHARACTER_CODE = re.compile(r"&#\d{1,7};")
_ZERO = re.compile(r"0+\.?0*")
# These sections start a part of a project that is no network.
_OTHER_DATA = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
# Attributes whose numbers only say how to draw an arc, or which relation it belongs to.
_NOT_WEIGHTS = str.split("w c s a ap lp lr lphi la fos h1 h2 a1 a2 k1 k2 relation")


class _Section(NamedTuple):
    """A line that starts with a star, and the lines below it."""

    keyword: str  # in lower case
    arguments: list[str]
    line: int
    body: list[tuple[int, list[str]]]  # each line's number and words


def read(text: str, options: ReadOptions) -> Graphs:
    networks: list[EdgeList] = []
    names = []
    other_data = []
    name = None
    is_in_network = True
    vertices_so_far = 0
    for section in _sections(text):
        if section.keyword == "*network":
            name = " ".join(section.arguments)
            is_in_network = True
        elif section.keyword in _OTHER_DATA:
            other_data.append(section.keyword)
            is_in_network = False
        elif not is_in_network:
            continue
        elif section.keyword == "*vertices":
            count = to_int("".join(section.arguments[:1]), 0, MAX_COUNT, section.line)
            vertices_so_far += count
            check_implied(vertices_so_far, "vertices", len(text))
            networks.append(_new_network(count, section))
            names.append(name)
        elif networks:
            _add_section(networks[-1], section)
        else:
            raise InputError(f"line {section.line}: {section.keyword[:40]} stands before *Vertices")
    if not networks:
        raise NotAGraph("it is a Pajek file, but holds no network")
    if not re.search(r"(?im)^\s*\*(arcs|edges|matrix)", text):
        raise InputError("it ends before any *Arcs, so it may be cut short; if not, add that line")
    for network in networks:
        network.ignored += named("section", other_data)
    return by_graph_name([network.read(options) for network in networks], names)


def _sections(text: str) -> list[_Section]:
    sections: list[_Section] = []
    for number, line in content_lines(text, ("%", "#")):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if '"' in line and any(word.startswith('"') for word in words):
            raise InputError(f"line {number} opens a quote that never closes")
        if line.startswith("*") or not sections:
            sections.append(_Section(words[0].lower(), words[1:], number, []))
        else:
            sections[-1].body.append((number, words))
    return sections


def _new_network(count: int, vertices: _Section) -> EdgeList:
    edges = EdgeList("Pajek", "first vertex → second", default_weight=1, marked_by="*Edges")
    edges.passed_over.update(_NOT_WEIGHTS)
    edges.number_nodes(count)
    for line, words in vertices.body:
        label = words[1] if len(words) > 1 else ""
        label = _CHARACTER_CODE.sub(lambda code: html.unescape(code[0]), label)
        edges.labels[_vertex(edges, words[0], line)] = label
    if any(len(words) > 2 for _, words in vertices.body):
        edges.ignored.append("the vertices' positions and shapes")
    return edges


def _vertex(edges: EdgeList, word: str, line: int) -> str:
    """A vertex's id, which is its number without any leading zero."""
    return word if word in edges.nodes else str(to_int(word, 1, len(edges.nodes), line))


def _add_section(edges: EdgeList, section: _Section) -> None:
    # A heading such as *Arcs :1 "likes" names the relation of its arcs.
    has_relation = "".join(section.arguments).startswith(":")
    relation = {"relation": section.arguments[-1].lstrip(":")} if has_relation else {}
    kind = UNDIRECTED if section.keyword.startswith("*edges") else FORWARD
    if section.keyword == "*matrix":
        _add_matrix(edges, section, relation)
        return
    if section.keyword not in ("*arcs", "*edges", "*arcslist", "*edgeslist"):
        raise InputError(f"line {section.line}: loram reads no {section.keyword[:40]} in Pajek")

    is_list = section.keyword.endswith("list")
    for line, words in section.body:
        own = {"relation": words.pop(0).removesuffix(":")} if words[0].endswith(":") else {}
        if len(words) < (1 if is_list else 2):
            raise InputError(f"line {line}: an arc needs two vertices")
        attributes = ({} if is_list else _attributes(words[2:])) | relation | own
        source = _vertex(edges, words[0], line)
        for word in words[1:] if is_list else words[1:2]:
            edges.add(source, _vertex(edges, word, line), attributes, line, kind)


def _attributes(words: list[str]) -> dict[str, str]:
    """What follows an arc's ends: ``[weight] [name value ...]``."""
    rest = [word for word in words if not word.startswith("[")]  # without times
    starts_with_weight = rest and (len(rest) % 2 or not rest[0][:1].isalpha())
    weight = {"weight": rest.pop(0)} if starts_with_weight else {}
    return dict(zip(rest[::2], rest[1::2], strict=False)) | weight


def _add_matrix(edges: EdgeList, section: _Section, relation: dict[str, str]) -> None:
    n = len(edges.nodes)
    cell_count = sum(len(words) for _, words in section.body)
    if cell_count != n * n:
        raise InputError(f"its *Matrix has {cell_count:,} cells, not {n:,} × {n:,}")
    edges.direction = "row → column"
    cells = ((line, word) for line, words in section.body for word in words)
    for cell, (line, word) in enumerate(cells):
        if not _ZERO.fullmatch(word):
            row, column = divmod(cell, n)
            edges.add(str(row + 1), str(column + 1), relation | {"weight": word}, line)
