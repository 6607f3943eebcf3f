"""One result's DAG, removed edges or node order, in each format."""

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np
import pyarrow as pa

from loram import Result
from loram.graph import sorted_csr, sources
from loram.internal import Array
from loram_storage.files.write.tables import as_csv, as_parquet

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def rendered(result: Result, what: str, kind: str, escape: bool = True) -> bytes:
    """``what`` is dag, removed or order. ``kind`` is a format; an order has no graphml or dot."""
    if kind in ("csv", "parquet"):
        table = _table(result, what)
        return as_csv(table, escape) if kind == "csv" else as_parquet(table)
    if kind == "npz":
        return _npz(result, what)
    lines = _graphml(result, what) if kind == "graphml" else _dot(result, what)
    return "".join(line + "\n" for line in lines).encode()


def _names(result: Result) -> list[str]:
    return [str(name) for name in result.labels or range(result.dag.shape[0])]


def _edges(result: Result, what: str) -> tuple[Array, Array, dict[str, Array]]:
    if what == "dag":
        return sources(result.dag), result.dag.indices, {"weight": result.dag.data}
    gone = result.removed
    return gone.rows, gone.cols, {"weight": gone.weights, "reason": gone.reasons}


def _table(result: Result, what: str) -> pa.Table:
    n = result.dag.shape[0]
    names = pa.array(np.arange(n) if result.labels is None else _names(result))
    names = names if n else pa.array([], pa.string())
    if what == "order":
        return pa.table({"position": np.arange(n), "node": names.take(result.order)})
    src, dst, columns = _edges(result, what)
    return pa.table({"source": names.take(src), "target": names.take(dst), **columns})


def _npz(result: Result, what: str) -> bytes:
    """SciPy's layout, which ``load_npz`` reads, with the labels and the order beside it."""
    arrays: dict[str, Any] = {"order": result.order}
    if result.labels is not None:
        arrays["labels"] = np.array(_names(result), str)
    if what != "order":
        src, dst, columns = _edges(result, what)
        matrix = sorted_csr(result.dag.shape[0], src, dst, columns.pop("weight"))
        arrays |= {"format": b"csr", "shape": matrix.shape, "_is_array": True, **columns}
        arrays |= {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()


def _rows(result: Result, what: str, names: list[str]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    src, dst, columns = _edges(result, what)
    lists = (column.tolist() for column in (src, dst, *columns.values()))
    for u, v, *values in zip(*lists, strict=True):
        yield names[u], names[v], dict(zip(columns, values, strict=True))


def _visible(name: str) -> str:
    """XML cannot hold most control characters, even as references."""
    return _NOT_XML.sub(lambda found: found[0].encode("unicode_escape").decode(), name)


def _graphml(result: Result, what: str) -> Iterator[str]:
    names = [quoteattr(_visible(name)) for name in _names(result)]
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    yield '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>'
    if what == "removed":
        yield '<key id="reason" for="edge" attr.name="reason" attr.type="string"/>'
    yield '<graph edgedefault="directed">'
    yield from (f"<node id={names[v]}/>" for v in result.order)
    for u, v, values in _rows(result, what, names):
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in values.items())
        yield f"<edge source={u} target={v}>{data}</edge>"
    yield "</graph>\n</graphml>"


def _quoted(text: str) -> str:
    text = _visible(text).replace("\\", "\\\\").replace('"', '\\"')
    return '"' + text.replace("\n", "\\n").replace("\r", "\\r") + '"'


def _dot(result: Result, what: str) -> Iterator[str]:
    """Graphviz's ``weight`` steers the layout and may not be negative, so ours is ``value``."""
    plain = _names(result)
    names = [_quoted(name) for name in plain]
    yield "digraph {"
    for node in result.order:  # Graphviz reads entities such as &lt; in what it draws
        label = (
            f" [label={_quoted(plain[node].replace('&', '&amp;'))}]" if "&" in plain[node] else ""
        )
        yield f"  {names[node]}{label};"
    for u, v, values in _rows(result, what, names):
        reason = f', reason="{values["reason"]}"' if "reason" in values else ""
        yield f'  {u} -> {v} [label="{values["weight"]:.4g}", value="{values["weight"]}"{reason}];'
    yield "}"
