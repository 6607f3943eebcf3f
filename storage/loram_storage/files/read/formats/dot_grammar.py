"""The statements of one DOT graph, down to its nodes and edges."""

import re
from dataclasses import dataclass, field
from itertools import pairwise, product

from loram import InputError
from loram_storage.files.read.formats.edges import undirected
from loram_storage.files.read.formats.tokens import Tokens
from loram_storage.files.read.limits import check_depth, check_implied

MAX_ATTRIBUTES = 100  # of one edge, since every edge gets a copy of the defaults
TOKEN = re.compile(
    r"""(?:[ \t\n\f\v]++|//[^\n]*+|\#[^\n]*+|/\*.*?\*/)*+
    (?: (?P<mark>->|--|[{}\[\];,=:+])
      | (?P<word>[A-Za-z_\x80-\U0010ffff][\w\x80-\U0010ffff]*+
          | -?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?(?![\w.]))
      | (?P<quoted>"(?:[^"\\]++|\\.)*+") | (?P<html><) | (?P<unclosed>"|/\*)
      | (?P<end>\Z) | (?P<other>[\w.]++|.) )""",
    re.VERBOSE | re.DOTALL,
)
_KEYWORDS = "strict", "graph", "digraph", "subgraph", "node", "edge"


@dataclass
class _Scope:
    defaults: dict[str, str] = field(default_factory=dict)  # for edges, as set in this scope
    members: dict[str, None] = field(default_factory=dict)
    inner: dict[str, "_Scope"] = field(default_factory=dict)


class Parser:
    def __init__(self, tokens: Tokens, size: int, made: int) -> None:
        self.tokens, self.size, self.made = tokens, size, made
        self.strict = self._keyword("strict")
        self.directed = self._keyword("digraph")
        self.scopes = [_Scope()]
        self.labels: dict[str, str] = {}
        self.edges: dict[object, tuple[str, str, dict[str, str], int]] = {}

    def graph(self) -> str | None:
        if not (self.directed or self._keyword("graph")):
            raise self.tokens.unexpected("'digraph'")
        name = None if self.tokens.kind == "{" else self._id()
        self._body({})
        return name

    def _keyword(self, word: str) -> bool:
        return self.tokens.text.lower() == word and self.tokens.skip("word")

    def _id(self, keywords: tuple[str, ...] = ()) -> str:
        tokens = self.tokens
        if tokens.kind == "html" or (tokens.kind == "word" and tokens.text.lower() not in keywords):
            return tokens.take()
        parts: list[str] = []
        while not parts or tokens.skip("+"):
            if tokens.kind != "quoted":
                raise tokens.unexpected("a name (in quotes, unless it is a plain word or number)")
            parts.append(tokens.take()[1:-1])
        text = "".join(parts)
        if "\\" not in text:
            return text
        return re.sub(r"(?s)\\.", lambda m: {'\\"': '"', "\\\n": ""}.get(m[0], m[0]), text)

    def _body(self, inherited: dict[str, str]) -> None:
        tokens, scope = self.tokens, self.scopes[-1]
        defaults = self._merged(inherited, scope.defaults)
        tokens.expect("{")
        while not tokens.skip("}"):
            if tokens.kind == "end":
                raise tokens.unexpected("'}'")
            if self._keyword("edge"):
                scope.defaults |= self._attributes()
                defaults = self._merged(inherited, scope.defaults)
            elif self._keyword("node") or self._keyword("graph"):
                self._attributes()
            elif not tokens.skip(";"):
                self._statement(defaults)

    def _statement(self, defaults: dict[str, str]) -> None:
        tokens, line, listed = self.tokens, self.tokens.line, self._lists_nodes()
        ends = [self._end(defaults)]
        while tokens.kind in ("->", "--"):
            if (tokens.take() == "->") != self.directed:
                kind = "'--' in a digraph" if self.directed else "'->' in a graph, not a digraph"
                raise undirected(f"line {line} has {kind}")
            ends.append(self._end(defaults))
        own = self._attributes()
        if len(ends) == 1 and listed and "label" in own:
            self.labels |= dict.fromkeys(ends[0], own["label"])
        attributes = self._merged(defaults, own)
        for tails, heads in pairwise(ends):
            self.made += len(tails) * len(heads)
            check_implied(self.made, "edges between subgraphs", self.size)
            for u, v in product(tails, heads) if tails and heads else ():
                key = (u, v) if self.strict else (u, v, own["key"]) if "key" in own else None
                if key in self.edges:
                    _, _, earlier, first = self.edges[key]
                    self.edges[key] = u, v, self._merged(earlier, own), first
                else:
                    self.edges[key or len(self.edges)] = u, v, attributes, line

    def _lists_nodes(self) -> bool:
        kind = self.tokens.kind
        return kind != "{" and not (kind == "word" and self.tokens.text.lower() == "subgraph")

    def _end(self, defaults: dict[str, str]) -> dict[str, None]:
        """The nodes at one end of an edge."""
        tokens = self.tokens
        if not self._lists_nodes():
            scope = _Scope()
            if self._keyword("subgraph") and tokens.kind != "{":
                scope = self.scopes[-1].inner.setdefault(self._id(), scope)
            check_depth(len(self.scopes))
            self.scopes.append(scope)
            self._body(defaults)
            return self.scopes.pop().members
        nodes: dict[str, None] = {}
        while not nodes or tokens.skip(","):
            name = self._id(_KEYWORDS)
            if tokens.skip("="):  # an attribute of the graph
                self._id()
                break
            while tokens.skip(":"):
                self._id()
            nodes[name] = None
            for scope in self.scopes:
                scope.members[name] = None
        return nodes

    def _attributes(self) -> dict[str, str]:
        tokens, found = self.tokens, {}
        while tokens.skip("["):
            while not tokens.skip("]"):
                name = self._id()
                found[name] = self._id() if tokens.skip("=") else "true"
                if tokens.kind in (",", ";"):
                    tokens.take()
        return found

    def _merged(self, old: dict[str, str], new: dict[str, str]) -> dict[str, str]:
        merged = old | new if new else old
        if len(merged) > MAX_ATTRIBUTES:
            raise InputError(
                f"line {self.tokens.line}: more than the limit of {MAX_ATTRIBUTES} attributes"
            )
        return merged
