"""GraphML."""

import math
import re
from typing import Any

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from loram import Graph, InputError
from loram.graph import Remark, find_column, from_edges, weight_column
from loram_storage.files.read.limits import MAX_MARKUP_BYTES, check_bytes
from loram_storage.files.read.text import decoded
from loram_storage.files.read_options import ReadOptions


def read_graphml(data: bytes, options: ReadOptions, remark: Remark) -> dict[str, Graph]:
    check_bytes(len(data), MAX_MARKUP_BYTES)
    # Editors save in another encoding without mending the declaration, so a byte-order mark wins.
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", data, re.IGNORECASE)
    encoding = options.encoding or (declared and declared[1].decode())
    try:
        root = ElementTree.fromstring(decoded(data, encoding, remark).decode().lstrip())
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are not read; remove them") from None
    except ElementTree.ParseError as error:
        raise InputError(f"it is not well-formed XML: {error}") from None
    elements = root.findall("{*}graph")
    if not elements or root.tag.rpartition("}")[2] != "graphml":
        raise InputError("it is XML, but holds no GraphML graph")
    if root.find(".//{*}hyperedge") is not None:
        raise InputError("it has hyperedges; loram needs edges with one source and one target")
    keys = root.findall("{*}key")
    graphs = [_graph(element, keys, options, remark) for element in elements]
    if len(graphs) == 1:
        return {"": graphs[0]}
    ids = [element.get("id") for element in elements]
    named = all(ids) and len(set(ids)) == len(ids)
    return {ids[i] if named else f"/{i}": graph for i, graph in enumerate(graphs)}


def _graph(element: Any, keys: list[Any], options: ReadOptions, remark: Remark) -> Graph:
    nodes, edges = element.findall(".//{*}node"), element.findall(".//{*}edge")
    number = {name: i for i, name in enumerate(dict.fromkeys(node.get("id") for node in nodes))}
    weight_ids, default = _weight_keys(keys, options)
    directed = "false" if element.get("edgedefault") == "undirected" else "true"
    ends, weights = [], []
    for i, edge in enumerate(edges, 1):
        u, v = edge.get("source"), edge.get("target")
        place = f"edge {i} ({u} → {v})"
        if u is None or v is None:
            raise InputError(f"{place} lacks a source or a target")
        if edge.get("directed", directed) in ("false", "0"):
            raise InputError(f"{place} is undirected; loram needs edges with a direction")
        ends.append((number.setdefault(u, len(number)), number.setdefault(v, len(number))))
        value = _data(edge, weight_ids, default)
        try:
            weights.append(float({"true": "1", "false": "0"}.get(value.strip().lower(), value)))
        except ValueError:
            weights.append(math.nan)
        if not math.isfinite(weights[-1]):
            raise InputError(f"{place}: the weight {value!r} is not a finite number")
    if None in number:
        raise InputError("a node lacks its id")
    src, dst = np.array(ends, np.int64).reshape(-1, 2).T
    labels = _labels(list(number), nodes, keys)
    return from_edges(len(number), src, dst, np.array(weights), labels, remark, options.repeats)


def _named(keys: list[Any], owner: str) -> dict[str, list[Any]]:
    """Keys by attribute name. NetworkX writes one for each type that an attribute takes."""
    found: dict[str, list[Any]] = {}
    for key in keys:
        if key.get("for", "all") in (owner, "all"):
            found.setdefault(key.get("attr.name") or key.get("id"), []).append(key)
    return found


def _weight_keys(keys: list[Any], options: ReadOptions) -> tuple[set[str], str]:
    named, wanted = _named(keys, "edge"), options.weight_column
    names = list(named)
    at = weight_column(names) if wanted is None else find_column(names, wanted)
    if at is None and wanted is not None:
        raise InputError(f"its edges have no attribute {wanted!r}, only {names}")
    if at is None and not options.unweighted:
        for name, (key, *_) in named.items():
            if key.get("attr.type") in ("double", "float"):
                raise InputError(
                    f"no edge attribute is named weight, but {name!r} holds numbers; "
                    f"pass --weight-column {name}, or --unweighted"
                )
    if at is None or options.unweighted:
        return set(), "1"
    chosen = named[names[at]]
    return {key.get("id") for key in chosen}, chosen[0].findtext("{*}default") or "1"


def _data(element: Any, ids: set[str], default: str) -> str:
    values = (data.text or "" for data in element.findall("{*}data") if data.get("key") in ids)
    return next(values, default)


def _labels(ids: list[str], nodes: list[Any], keys: list[Any]) -> list[str]:
    """igraph numbers its nodes n0, n1, … and keeps their names in an attribute."""
    named = _named(keys, "node")
    if all(re.fullmatch(r"n\d+", name) for name in ids):
        for attribute in "name", "label":
            wanted = {key.get("id") for key in named.get(attribute, [])}
            names = [_data(node, wanted, "") for node in nodes]
            if all(names) and len(set(names)) == len(names) == len(ids):
                return names
    return ids
