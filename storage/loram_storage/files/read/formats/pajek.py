"""Pajek's networks: ``*Vertices``, then ``*Arcs``, ``*Arcslist`` or ``*Matrix``.

Lines under ``*Edges`` are undirected, and refused. A project's partitions and vectors are passed
over, as are times. A two-mode network is read from arcs, but not from a matrix.
"""

import html
import re
from collections.abc import Iterator

from loram import InputError
from loram.graph import Remark
from loram_storage.files.read.formats.edges import (
    Edges,
    NotAGraph,
    keyed,
    lines,
    number,
    undirected,
    whole_number,
)
from loram_storage.files.read.limits import check_implied
from loram_storage.files.read.parsed import Parsed
from loram_storage.files.read_options import ReadOptions

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_OTHER_DATA = "*partition", "*vector", "*permutation", "*cluster", "*hierarchy"
_STYLES = "w", "c", "s", "a", "ap", "lp", "lr", "lphi", "la", "fos", "h1", "h2", "a1", "a2"
_Lines = list[tuple[int, list[str]]]


def read(text: str, options: ReadOptions, remark: Remark) -> dict[str, Parsed]:
    networks: list[Edges] = []
    names, name, wanted, declared = [], None, True, 0
    for (line, (keyword, *rest)), *body in _sections(text):
        keyword = keyword.lower()
        if keyword == "*network" or keyword in _OTHER_DATA:
            name, wanted = " ".join(rest), keyword == "*network"
        elif not wanted:
            continue
        elif keyword == "*vertices":
            count = whole_number(rest[0] if rest else "", 0, 10**17, line)
            declared += count
            check_implied(declared, "vertices", len(text))
            networks.append(_vertices(count, body))
            names.append(name)
        elif not networks:
            raise InputError(f"line {line}: {keyword[:40]} stands before *Vertices")
        elif keyword in ("*edges", "*edgeslist"):
            if body:
                raise undirected(f"line {body[0][0]} stands under *Edges, not *Arcs")
        elif keyword in _READERS:
            relation = {"relation": rest[-1].lstrip(":")} if rest and rest[0][:1] == ":" else {}
            _READERS[keyword](networks[-1], body, relation)
        else:
            raise InputError(f"line {line}: {keyword[:40]} is no section that loram reads in Pajek")
    if not networks:
        raise NotAGraph("it is a Pajek file, but holds no network")
    return keyed([edges.parsed(options, remark) for edges in networks], names)


def _sections(text: str) -> Iterator[_Lines]:
    section: _Lines = []
    for i, line in lines(text, ("%", "#")):
        if line[0] == "*" and section:
            yield section
            section = []
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if any(word[:1] == '"' for word in words):
            raise InputError(f"line {i} opens a quote that never closes")
        section.append((i, words))
    if section:
        yield section


def _vertices(count: int, body: _Lines) -> Edges:
    edges = Edges("Pajek", "first vertex → second", styles=(*_STYLES, "k1", "k2"))
    edges.nodes = {str(i + 1): i for i in range(count)}
    for line, words in body:
        label = words[1] if len(words) > 1 else ""
        label = re.sub(r"&#\d{1,7};", lambda found: html.unescape(found[0]), label)
        edges.labels[_vertex(edges, words[0], line)] = label
    return edges


def _vertex(edges: Edges, word: str, line: int) -> str:
    return word if word in edges.nodes else str(whole_number(word, 1, len(edges.nodes), line))


def _arcs(edges: Edges, body: _Lines, relation: dict[str, str]) -> None:
    for line, words in body:
        attributes = dict(relation)
        if words[0].endswith(":"):
            attributes["relation"] = words.pop(0)[:-1]
        if len(words) < 2:
            raise InputError(f"line {line}: an arc needs two vertices")
        rest = [word for word in words[2:] if not word.startswith("[")]
        if rest and (len(rest) % 2 or not rest[0][:1].isalpha()):
            attributes["weight"] = rest.pop(0)
        attributes = dict(zip(rest[::2], rest[1::2], strict=False)) | attributes
        edges.add(_vertex(edges, words[0], line), _vertex(edges, words[1], line), attributes, line)


def _lists(edges: Edges, body: _Lines, relation: dict[str, str]) -> None:
    for line, words in body:
        source = _vertex(edges, words[0], line)
        for word in words[1:]:
            edges.add(source, _vertex(edges, word, line), relation, line)


def _matrix(edges: Edges, body: _Lines, relation: dict[str, str]) -> None:
    n, cells = len(edges.nodes), [(line, word) for line, words in body for word in words]
    if len(cells) != n * n:
        raise InputError(f"its *Matrix has {len(cells):,} cells, not {n:,} × {n:,}")
    edges.direction = "row → column"
    for i, (line, word) in enumerate(cells):
        if number(word) != 0:
            edges.add(str(i // n + 1), str(i % n + 1), relation | {"weight": word}, line)


_READERS = {"*arcs": _arcs, "*arcslist": _lists, "*matrix": _matrix}
