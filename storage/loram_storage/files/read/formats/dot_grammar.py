"""The statements of one DOT graph, down to its nodes and edges.

This is a recursive-descent parser for the grammar at https://graphviz.org/doc/info/lang.html.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

from loram import InputError
from loram_storage.files.read.formats.scanning import Tokens
from loram_storage.files.read.limits import check_depth, check_implied

_MAX_ATTRIBUTES = 100  # of one edge, since every edge gets a copy of the defaults
TOKEN = re.compile(
    r"""(?>[ \t\n\f\v]++|//[^\n]*+|\#[^\n]*+|/\*.*?\*/)*+
    (?: (?P<mark>->|--|[{}\[\];,=:+])
      | (?P<word>[A-Za-z_\x80-\U0010ffff][\w\x80-\U0010ffff]*+
          | -?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?(?![\w.]))
      | (?P<quoted>"(?>[^"\\]++|\\.)*+") | (?P<html><) | (?P<unclosed>"|/\*)
      | (?P<end>\Z) | (?P<other>[\w.]++|.) )""",
    re.VERBOSE | re.DOTALL,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
# The grammar's only escapes. Others, such as \n, are for whatever draws the text.
_ESCAPES = {'\\"': '"', "\\\n": ""}

_Nodes = dict[str, None]  # a set that keeps its order


class DotEdge(NamedTuple):
    tail: str
    head: str
    attributes: dict[str, str]
    line: int
    has_arrow: bool  # written with -> and not with --


@dataclass
class _Scope:
    """The graph or a subgraph."""

    defaults: dict[str, str] = field(default_factory=dict)  # for edges, as set in this scope
    members: _Nodes = field(default_factory=dict)
    subgraphs: dict[str, "_Scope"] = field(default_factory=dict)  # by name, as one may be reopened


class Parser:
    """Reads one graph from the tokens. ``edges_made`` counts on from a file's earlier graphs."""

    def __init__(self, tokens: Tokens, file_size: int, edges_made: int) -> None:
        self._tokens = tokens
        self._file_size = file_size
        self._scopes = [_Scope()]
        self._is_strict = False
        self.edges_made = edges_made
        self.name: str | None = None
        self.is_directed = False
        self.labels: dict[str, str] = {}
        self.attributes_of: dict[str, dict[str, str]] = {"graph": {}, "node": {}}  # all together
        self.edges: dict[object, DotEdge] = {}  # by what makes two statements one edge

    @property
    def nodes(self) -> _Nodes:
        return self._scopes[0].members

    def read_graph(self) -> None:
        self._is_strict = self._skip_keyword("strict")
        self.is_directed = self._skip_keyword("digraph")
        if not self.is_directed and not self._skip_keyword("graph"):
            raise self._tokens.unexpected("'digraph'")
        if self._tokens.kind != "{":
            self.name = self._read_id()
        self._read_body({})

    def _skip_keyword(self, word: str) -> bool:
        return self._tokens.text.lower() == word and self._tokens.skip("word")

    def _read_id(self, reserved: tuple[str, ...] = ()) -> str:
        tokens = self._tokens
        if (tokens.kind == "word" and tokens.text.lower() not in reserved) or tokens.kind == "html":
            return tokens.take()
        text = self._read_quoted()
        while tokens.skip("+"):
            text += self._read_quoted()
        if "\\" not in text:
            return text
        return re.sub(r"(?s)\\.", lambda escape: _ESCAPES.get(escape[0], escape[0]), text)

    def _read_quoted(self) -> str:
        if self._tokens.kind != "quoted":
            raise self._tokens.unexpected("a name (in quotes, unless it is a plain word or number)")
        return self._tokens.take()[1:-1]

    def _read_body(self, inherited: dict[str, str]) -> None:
        """Statements in braces. ``inherited`` are the enclosing scopes' defaults for edges."""
        tokens = self._tokens
        scope = self._scopes[-1]
        defaults = _merged(inherited, scope.defaults)
        tokens.expect("{")
        while not tokens.skip("}"):
            if tokens.kind == "end":
                raise tokens.unexpected("'}'")
            if tokens.skip(";"):
                continue
            keyword = tokens.text.lower() if tokens.kind == "word" else ""
            if keyword == "edge":
                tokens.take()
                scope.defaults |= self._read_attributes()
                defaults = _merged(inherited, scope.defaults)
            elif keyword in self.attributes_of:
                tokens.take()
                self.attributes_of[keyword] |= self._read_attributes()
            else:
                self._read_statement(defaults)

    def _read_statement(self, defaults: dict[str, str]) -> None:
        """Nodes, a subgraph, or a chain of edges between such."""
        tokens = self._tokens
        line = tokens.line
        starts_with_nodes = not self._is_at_subgraph()
        ends = [self._read_end(defaults)]
        operators = []
        while tokens.kind in ("->", "--"):
            operators.append(tokens.take())
            ends.append(self._read_end(defaults))
        if "->" in operators and not self.is_directed:
            raise InputError(f"line {line} has '->' in a graph; call it a digraph")
        own = self._read_attributes()
        if not operators and starts_with_nodes:
            self.attributes_of["node"] |= own
            if "label" in own:
                self.labels |= dict.fromkeys(ends[0], own["label"])

        attributes = _merged(defaults, own)
        for (tails, heads), operator in zip(pairwise(ends), operators, strict=True):
            self.edges_made += len(tails) * len(heads)
            check_implied(self.edges_made, "edges between subgraphs", self._file_size)
            if not tails or not heads:  # product would still copy the other side
                continue
            for tail, head in product(tails, heads):
                self._add_edge(DotEdge(tail, head, attributes, line, operator == "->"), own)

    def _add_edge(self, edge: DotEdge, own: dict[str, str]) -> None:
        """A statement about an edge that exists only sets its ``own`` attributes."""
        key: object = len(self.edges)
        if self._is_strict or "key" in own:
            key = (edge.tail, edge.head, self._is_strict or own["key"])
        earlier = self.edges.get(key)
        if earlier is not None:
            edge = earlier._replace(attributes=_merged(earlier.attributes, own))
        self.edges[key] = edge

    def _is_at_subgraph(self) -> bool:
        kind = self._tokens.kind
        return kind == "{" or (kind == "word" and self._tokens.text.lower() == "subgraph")

    def _read_end(self, defaults: dict[str, str]) -> _Nodes:
        """The nodes at one end of an edge."""
        if self._is_at_subgraph():
            return self._read_subgraph(defaults)
        tokens = self._tokens
        nodes: _Nodes = {}
        while True:
            name = self._read_id(_KEYWORDS)
            if tokens.skip("="):  # not a node after all, but an attribute of the graph
                self.attributes_of["graph"][name] = self._read_id()
                return nodes
            while tokens.skip(":"):  # a port
                self._read_id()
            nodes[name] = None
            for scope in self._scopes:
                scope.members[name] = None
            if not tokens.skip(","):
                return nodes

    def _read_subgraph(self, defaults: dict[str, str]) -> _Nodes:
        scope = _Scope()
        if self._skip_keyword("subgraph") and self._tokens.kind != "{":
            scope = self._scopes[-1].subgraphs.setdefault(self._read_id(), scope)
        check_depth(len(self._scopes))
        self._scopes.append(scope)
        self._read_body(defaults)
        self._scopes.pop()
        return scope.members

    def _read_attributes(self) -> dict[str, str]:
        tokens = self._tokens
        attributes = {}
        while tokens.skip("["):
            while not tokens.skip("]"):
                name = self._read_id()
                attributes[name] = self._read_id() if tokens.skip("=") else "true"
                if tokens.kind in (",", ";"):
                    tokens.take()
        return attributes


def _merged(old: dict[str, str], new: dict[str, str]) -> dict[str, str]:
    merged = old | new if new else old
    if len(merged) > _MAX_ATTRIBUTES:
        raise InputError(f"it has more than the limit of {_MAX_ATTRIBUTES} attributes in one place")
    return merged
