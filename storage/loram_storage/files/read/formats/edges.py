"""From the nodes, edges and attributes that a file lists to ``Parsed``."""

import math
from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from loram import InputError
from loram.graph import Remark, find_column, from_edges, named_weight, weight_column
from loram.internal import Array
from loram_storage.files.read.limits import check_bytes
from loram_storage.files.read.parsed import Parsed, Rows
from loram_storage.files.read_options import ReadOptions

Attributes = Mapping[str, str]
NONE: Attributes = {}
_NO_WEIGHTS = frozenset({"id", "key", "index", "name", "shared name", "suid", "relation"})
_TRUTHS = {"true": "1", "false": "0"}


class NotAGraph(InputError):
    """A file of some other kind, as opposed to a graph with a fault."""


def undirected(what: str) -> InputError:
    return InputError(
        f"{what}, so the graph is undirected or only partly directed; loram needs every edge to "
        "have one direction"
    )


def number(text: str) -> float:
    """NaN for what is no number."""
    try:
        return math.nan if "_" in text else float(_TRUTHS.get(text.strip().lower(), text))
    except ValueError:
        return math.nan


def whole_number(text: str, low: int, high: int, line: int) -> int:
    if text.isascii() and text.isdecimal() and len(text) < 19 and low <= int(text) <= high:
        return int(text)
    raise InputError(f"line {line}: {text[:40]!r} is not a whole number from {low} to {high:,}")


def lines(text: str, comment: str | tuple[str, ...] = ()) -> Iterator[tuple[int, str]]:
    """The lines with content, trimmed, with their numbers."""
    for i, line in enumerate(text.split("\n"), 1):
        if (line := line.strip()) and not line.startswith(comment):
            yield i, line


def keyed(graphs: Sequence[Parsed], names: Sequence[str | None]) -> dict[str, Parsed]:
    """Several graphs go by their own names if those tell them apart."""
    if len(graphs) == 1:
        return {"": graphs[0]}
    named = all(names) and len(set(names)) == len(names)
    return {str(names[i]) if named else f"/{i}": graph for i, graph in enumerate(graphs)}


@dataclass
class Edges:
    """What a reader has found so far. Nodes are numbered as they first appear."""

    format: str
    direction: str = "source → target"
    unit: str = "line"  # what an edge's place counts
    weights: Sequence[str] = ()  # the format's own names for a weight, best first
    styles: Collection[str] = ()  # attributes whose numbers only say how to draw an edge
    defaults: dict[str, str] = field(default_factory=dict)
    nodes: dict[str, int] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)  # names, where ids only count the nodes
    attributes: list[Attributes] = field(default_factory=list)
    _listed: "array[int]" = field(default_factory=lambda: array("q"))  # source, target, place

    def node(self, name: str) -> int:
        return self.nodes.setdefault(name, len(self.nodes))

    def add(self, source: str, target: str, attributes: Attributes, place: int) -> None:
        self._listed.extend((self.node(source), self.node(target), place))
        self.attributes.append(attributes)

    def parsed(self, options: ReadOptions, remark: Remark) -> Parsed:
        src, dst, _ = np.array(self._listed, np.int64).reshape(-1, 3).T
        names = self._names(remark)
        chosen = self.weight_name(options, remark)
        weight = np.ones(len(src)) if chosen is None else self._weights(chosen, names, remark)
        graph = from_edges(len(names), src, dst, weight, names, remark, options.repeats)
        said = "none, so 1" if chosen is None else f"attribute {chosen!r}"
        return Parsed(graph, self.format, self.direction, said, lambda: self._rows(src, dst, names))

    def weight_name(self, options: ReadOptions, remark: Remark) -> str | None:
        if options.unweighted:
            return None
        values = self._values()
        names = list(values)
        if (wanted := options.weight_column) is not None:
            at = find_column(names, wanted)
            if at is None and self.attributes:
                raise InputError(f"its edges have no attribute {wanted!r}, only {names[:20]}")
            return None if at is None else names[at]
        own = next((name for name in self.weights if name in values), None)
        if own is not None:
            return own
        names = [name for name in names if name not in self.styles]
        if (at := weight_column(names)) is not None:
            return names[at]
        numeric = [n for n in names if n.lower() not in _NO_WEIGHTS and _numeric(values[n])]
        if (at := named_weight(numeric)) is not None:
            return numeric[at]
        if numeric:
            remark(
                f"no edge attribute is named weight, so every edge weighs 1, but {numeric[0]!r} "
                f"holds numbers; pass --weight-column {numeric[0]!r}, or --unweighted"
            )
        return None

    def holds_numbers(self, name: str) -> bool:
        """Whether every edge has a number under this name."""
        values = {attributes.get(name, "") for attributes in self.attributes}
        return "" not in values and _numeric(values)

    def _values(self) -> dict[str, set[str]]:
        values = {name: {text} for name, text in self.defaults.items()}
        for attributes in {id(shared): shared for shared in self.attributes}.values():
            for name, text in attributes.items():
                values.setdefault(name, set()).add(text)
        return values

    def _names(self, remark: Remark) -> list[str]:
        names = [self.labels.get(node) or node for node in self.nodes]
        seen: set[str] = set()
        for name in names:
            if name in seen:
                remark(f"two nodes have the label {name[:60]!r}, so all go by their ids")
                return list(self.nodes)
            seen.add(name)
        return names

    def _weights(self, name: str, names: list[str], remark: Remark) -> Array:
        texts = [attributes.get(name, self.defaults.get(name)) for attributes in self.attributes]
        numbers = {text: 1.0 if text is None else number(text) for text in set(texts)}
        weight = np.array([numbers[text] for text in texts], np.float64)
        if not np.isfinite(weight).all():
            i = int(np.argmin(np.isfinite(weight)))
            u, v, place = self._listed[3 * i : 3 * i + 3]
            raise InputError(
                f"{self.unit} {place} ({names[u]} → {names[v]}): the weight "
                f"{str(texts[i])[:60]!r} is not a finite number; mend it, or pass --unweighted"
            )
        if None in numbers and len(numbers) > 1:
            remark(
                f"{texts.count(None):,} of {len(texts):,} edges have no {name!r} and weigh 1; "
                "--unweighted gives that weight to all"
            )
        return weight

    def _rows(self, src: Array, dst: Array, names: list[str]) -> Rows:
        text, keys = pa.large_string(), list(self._values())
        size = 8 * len(keys) * len(src)
        check_bytes(size)
        columns = [pa.array(names, text).take(end) for end in (src, dst)]
        for key in keys:
            cells = [each.get(key, self.defaults.get(key, "")) for each in self.attributes]
            size += sum(map(len, cells))  # a default is written once, but stands in every row
            check_bytes(size)
            columns.append(pa.array(cells, text))
        header = [f"edge_{key}" if key in ("source", "target") else key for key in keys]
        return Rows(src, dst, pa.table(columns, ["source", "target", *header]), (0, 1))


def _numeric(values: set[str]) -> bool:
    filled = values - {""}
    return bool(filled) and all(
        text.lower() not in _TRUTHS and math.isfinite(number(text)) for text in filled
    )
