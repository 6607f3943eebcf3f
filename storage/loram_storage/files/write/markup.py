"""Edges and their attributes as GraphML or DOT."""

import html
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from loram.internal import Array

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_PLAIN = re.compile("(?!(node|edge|graph|digraph|subgraph|strict)$)[a-z_]+")  # in DOT
_REFERENCES = str.maketrans({"\n": "&#10;", "\r": "&#13;", "\t": "&#9;"})


class Drawing(NamedTuple):
    names: list[str]
    order: Array
    src: Array
    dst: Array
    attributes: dict[str, list[Any]]  # None or "" where an edge has none

    def edges(self, names: list[str]) -> Iterator[tuple[str, str, dict[str, Any]]]:
        lists = self.src.tolist(), self.dst.tolist(), *self.attributes.values()
        for u, v, *values in zip(*lists, strict=True):
            pairs = zip(self.attributes, values, strict=True)
            yield names[u], names[v], {key: x for key, x in pairs if x not in (None, "")}


def as_graphml(drawing: Drawing) -> bytes:
    return _encoded(_graphml(drawing))


def as_dot(drawing: Drawing) -> bytes:
    return _encoded(_dot(drawing))


def _encoded(lines: Iterable[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode()


def _visible(name: str) -> str:
    """XML cannot hold most control characters, even as references."""
    return _NOT_XML.sub(lambda found: found[0].encode("unicode_escape").decode(), name)


def _xml(value: Any) -> str:
    return html.escape(_visible(str(value))).translate(_REFERENCES)


def _graphml(drawing: Drawing) -> Iterator[str]:
    names = [_xml(name) for name in drawing.names]
    ids = {k: k if re.fullmatch("[a-z]+", k) else f"d{i}" for i, k in enumerate(drawing.attributes)}
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for key, values in drawing.attributes.items():
        numbers = all(type(x) in (float, int, type(None)) for x in values) and key != "reason"
        kind = "double" if numbers else "string"
        yield f'<key id="{ids[key]}" for="edge" attr.name="{_xml(key)}" attr.type="{kind}"/>'
    yield '<graph edgedefault="directed">'
    yield from (f'<node id="{names[v]}"/>' for v in drawing.order)
    for u, v, about in drawing.edges(names):
        data = "".join(f'<data key="{ids[key]}">{_xml(x)}</data>' for key, x in about.items())
        yield f'<edge source="{u}" target="{v}">{data}</edge>'
    yield "</graph>\n</graphml>"


def _quoted(text: str) -> str:
    text = _visible(text).replace("\\", "\\\\").replace('"', '\\"')
    return '"' + text.replace("\n", "\\n").replace("\r", "\\r") + '"'


def _dot(drawing: Drawing) -> Iterator[str]:
    plain = drawing.names
    names = [_quoted(name) for name in plain]
    keys = {key: key if _PLAIN.fullmatch(key) else _quoted(key) for key in drawing.attributes}
    yield "digraph {"
    for node in drawing.order:  # Graphviz reads entities such as &lt; in what it draws
        label = (
            f" [label={_quoted(plain[node].replace('&', '&amp;'))}]" if "&" in plain[node] else ""
        )
        yield f"  {names[node]}{label};"
    for u, v, about in drawing.edges(names):
        listed = ", ".join(f"{keys[key]}={_quoted(str(x))}" for key, x in about.items())
        yield f"  {u} -> {v}{f' [{listed}]' if listed else ''};"
    yield "}"
