"""One part of a result in each format. A part is "dag", "removed", "order" or "levels"."""

import io
from typing import Any

import numpy as np
import pyarrow as pa

from loram import InputError, Result
from loram.graph import Rows, sorted_csr, sources
from loram.internal import CYCLE, KEPT, REASONS, Array, statuses
from loram_storage.files.arrow import from_numpy, from_texts
from loram_storage.files.write.markup import AttributedEdges, as_markup
from loram_storage.files.write.rows import listed_rows, with_ends_swapped
from loram_storage.files.write.tables import as_csv, as_parquet


def rendered(result: Result, part: str, file_format: str, escape: bool = True) -> bytes:
    """The content of a file in one of the formats csv, parquet, npz, graphml and dot.

    The last two hold edges, and so only the parts "dag" and "removed".
    """
    if file_format == "csv":
        return as_csv(_table(result, part), escape)
    if file_format == "parquet":
        return as_parquet(_table(result, part))
    if file_format == "npz":
        return _npz(result, part)

    src, dst, columns = _edges(result, part)
    attributes = {name: column.tolist() for name, column in columns.items()}
    if file_format == "dot":
        # To Graphviz, `weight` steers the layout and may not be negative.
        weights = attributes.pop("weight")
        labels = [f"{weight:.4g}" for weight in weights]
        attributes = {"label": labels, "value": weights, **attributes}
    graph = AttributedEdges(_node_names(result), result.order, src, dst, attributes)
    return as_markup(graph, file_format)


def rendered_rows(
    result: Result, rows: Rows, part: str, file_format: str, escape: bool, reverse: bool
) -> bytes:
    """The input's own rows that were kept or removed, in its order and with all their columns.

    Removed rows get one more column, for the reason. With ``reverse``, the rows that were cut for
    cycles are kept, turned round.
    """
    table = listed_rows(rows)
    src, dst = rows.src, rows.dst
    status = statuses(result, src, dst)
    chosen = status == KEPT
    if part != "dag":
        chosen = ~chosen
        name = "loram_reason" if "reason" in table.column_names else "reason"
        table = table.append_column(name, pa.array([*REASONS, "kept"]).take(status))
    elif reverse:
        if rows.are_results:
            raise InputError("--reverse would change who won a row; leave out --keep-columns")
        # Some methods also cut edges that agree with the order. Turned, those may close a cycle.
        position = np.argsort(result.order)
        turned = (status == CYCLE) & (position[src] > position[dst])
        table = with_ends_swapped(table, rows.ends, turned)
        src, dst = np.where(turned, (dst, src), (src, dst))
        chosen |= turned
    table = table.filter(chosen)

    other_columns = [column for column in range(table.num_columns) if column not in rows.ends]
    if file_format == "csv":
        return as_csv(table, escape, other_columns)
    if file_format == "parquet":
        return as_parquet(table)
    attributes = {table.column_names[column]: table[column].to_pylist() for column in other_columns}
    graph = AttributedEdges(_node_names(result), result.order, src[chosen], dst[chosen], attributes)
    return as_markup(graph, file_format)


def _node_names(result: Result) -> list[str]:
    labels = result.labels or range(result.dag.shape[0])
    return [str(label) for label in labels]


def _edges(result: Result, part: str) -> tuple[Array, Array, dict[str, Array]]:
    """The sources, the targets, and the other columns."""
    if part == "dag":
        return sources(result.dag), result.dag.indices, {"weight": result.dag.data}
    removed = result.removed
    return removed.rows, removed.cols, {"weight": removed.weights, "reason": removed.reasons}


def _table(result: Result, part: str) -> pa.Table:
    nodes = result.dag.shape[0]
    numbers = from_numpy(np.arange(nodes))
    is_numbered = result.labels is None and nodes > 0
    names = numbers if is_numbered else from_texts(_node_names(result)).cast(pa.string())
    if part == "order":
        return pa.table({"position": numbers, "node": names.take(from_numpy(result.order))})
    if part == "levels":
        return pa.table({"node": names, "level": from_numpy(result.levels)})
    src, dst, others = _edges(result, part)
    columns = {
        "source": names.take(from_numpy(src)),
        "target": names.take(from_numpy(dst)),
        "weight": from_numpy(others["weight"]),
    }
    if part == "removed":
        columns["reason"] = from_texts(others["reason"].tolist()).cast(pa.string())
    return pa.table(columns)


def _npz(result: Result, part: str) -> bytes:
    """The order and the labels, and beside them the levels, or edges as ``load_npz`` reads them."""
    arrays: dict[str, Any] = {"order": result.order}
    if result.labels is not None:
        arrays["labels"] = np.array(_node_names(result), str)
    if part == "levels":
        arrays["levels"] = result.levels
    elif part != "order":
        src, dst, others = _edges(result, part)
        matrix = sorted_csr(len(result.order), src, dst, others.pop("weight"))
        arrays |= {"format": b"csr", "shape": matrix.shape, "_is_array": True, **others}
        arrays |= {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()
