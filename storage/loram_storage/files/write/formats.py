"""One result's DAG, removed edges, node order or levels, in each format."""

import io
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram import Result
from loram.graph import sorted_csr, sources
from loram.internal import CYCLE, KEPT, REASONS, Array, statuses
from loram_storage.files.read.parsed import Rows
from loram_storage.files.write.markup import Drawing, as_dot, as_graphml
from loram_storage.files.write.tables import as_csv, as_parquet


def rendered(result: Result, what: str, kind: str, escape: bool = True) -> bytes:
    """``what`` is dag, removed, order or levels. Only the first two have graphml and dot."""
    if kind in ("csv", "parquet"):
        table = _table(result, what)
        return as_csv(table, escape) if kind == "csv" else as_parquet(table)
    if kind == "npz":
        return _npz(result, what)
    src, dst, columns = _edges(result, what)
    about = {name: column.tolist() for name, column in columns.items()}
    if kind == "dot":  # Graphviz's `weight` steers the layout, and may not be negative
        values = about.pop("weight")
        about = {"label": [f"{value:.4g}" for value in values], "value": values, **about}
    drawing = Drawing(_names(result), result.order, src, dst, about)
    return as_dot(drawing) if kind == "dot" else as_graphml(drawing)


def rendered_rows(
    result: Result, rows: Rows, what: str, kind: str, escape: bool, reverse: bool
) -> bytes:
    """The input's own rows that were kept or removed, in its order and with all their columns."""
    src, dst, table, (source, target) = rows
    status = statuses(result, src, dst)
    chosen = status == KEPT if what == "dag" else status != KEPT
    if what == "removed":
        name = "loram_reason" if "reason" in table.column_names else "reason"
        table = table.append_column(name, pa.array([*REASONS, ""]).take(status))
    elif reverse:
        turned = (status == CYCLE) & (statuses(result, dst, src) != CYCLE)
        chosen, src, dst = chosen | turned, np.where(turned, dst, src), np.where(turned, src, dst)
        ends = table[source], table[target].cast(table[source].type)
        for i, (usual, other) in (source, ends), (target, ends[::-1]):
            table = table.set_column(i, table.column_names[i], pc.if_else(turned, other, usual))
    table, others = table.filter(chosen), set(range(table.num_columns)) - {source, target}
    if kind in ("csv", "parquet"):
        return as_csv(table, escape, others) if kind == "csv" else as_parquet(table)
    about = {table.column_names[i]: table[i].to_pylist() for i in sorted(others)}
    drawing = Drawing(_names(result), result.order, src[chosen], dst[chosen], about)
    return as_dot(drawing) if kind == "dot" else as_graphml(drawing)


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
    if what == "levels":
        return pa.table({"node": names, "level": result.levels})
    src, dst, columns = _edges(result, what)
    return pa.table({"source": names.take(src), "target": names.take(dst), **columns})


def _npz(result: Result, what: str) -> bytes:
    """SciPy's layout, which ``load_npz`` reads, with the labels and the order beside it."""
    arrays: dict[str, Any] = {"order": result.order}
    if result.labels is not None:
        arrays["labels"] = np.array(_names(result), str)
    if what == "levels":
        arrays["levels"] = result.levels
    elif what != "order":
        src, dst, columns = _edges(result, what)
        matrix = sorted_csr(result.dag.shape[0], src, dst, columns.pop("weight"))
        arrays |= {"format": b"csr", "shape": matrix.shape, "_is_array": True, **columns}
        arrays |= {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()
