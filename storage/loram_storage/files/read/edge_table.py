"""A table with one row an edge."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from loram import Graph, InputError
from loram.graph import Columns, Remark, edge_columns, find_column, from_edges, weight_column
from loram.internal import Array
from loram_storage.files.read.grid import Grid, is_number
from loram_storage.files.read.names import as_labels, names
from loram_storage.files.read.numbers import weights
from loram_storage.files.read_options import ReadOptions

_GRAPH_COLUMNS = "graph", "graph_id", "graph_name", "network"
_INDEX_COLUMNS = "", "Unnamed: 0", "index"
_NAME_THEM = "name them with --source-column, --target-column and --weight-column"
_WEIGHT_LIKE = {"", "nan", "na", "n/a", "null", "none", "inf", "-inf", "true", "false"}


def edge_graphs(grid: Grid, options: ReadOptions, remark: Remark) -> dict[str, Graph]:
    header = _has_header(grid, options, remark)
    grid = grid if header else grid.headless()
    group = _column(grid, options.graph_column, "--graph-column")
    if group is None:
        found = (find_column(grid.top, name) for name in _GRAPH_COLUMNS)
        group = next((i for i in found if i is not None), None)
    columns = _columns(grid, header, group, options, remark)

    src = names(grid.columns[columns.source], grid.place, "source")
    dst = names(grid.columns[columns.target], grid.place, "target")
    weight = np.ones(grid.height)
    if columns.weight is not None:
        weight = weights(grid.columns[columns.weight], options.decimal, grid.place)
    encoded = pc.dictionary_encode(pa.concat_arrays([src, dst]))
    ends = encoded.indices.to_numpy().reshape(2, -1).T
    labels = as_labels(encoded.dictionary, grid, options)
    if group is None:
        return {"": _graph(ends, weight, labels, options, remark)}

    if not grid.height:
        raise InputError("it has a column that names graphs, but no rows")
    groups = pc.dictionary_encode(names(grid.columns[group], grid.place, "graph's name"))
    member = groups.indices.to_numpy()
    parts = np.split(np.argsort(member, kind="stable"), np.cumsum(np.bincount(member)))
    return {
        name: _graph(ends[rows], weight[rows], labels, options, remark)
        for name, rows in zip(as_labels(groups.dictionary, grid, options), parts, strict=False)
    }


def _graph(
    ends: Array, weight: Array, labels: list[str], options: ReadOptions, remark: Remark
) -> Graph:
    """Number the nodes in order of appearance."""
    codes = pc.dictionary_encode(pa.array(ends.ravel()))
    number, used = codes.indices.to_numpy(), [labels[i] for i in codes.dictionary.to_pylist()]
    return from_edges(len(used), number[::2], number[1::2], weight, used, remark, options.repeats)


def _has_header(grid: Grid, options: ReadOptions, remark: Remark) -> bool:
    if grid.has_header is not None:
        return grid.has_header
    if options.header != "auto":
        return options.header == "yes"
    top = grid.top
    named = options.source_column, options.weight_column, options.graph_column
    if edge_columns(top) or any(name and not name.isdecimal() for name in named):
        return True
    if not grid.height or len(top) < 2:
        return False
    sample = [column[:50].to_pylist() for column in grid.columns]
    numeric = [all(map(is_number, cells)) for cells in sample]
    indexed = top[0] == ""
    if top[indexed:] == [str(i) for i in range(len(top) - indexed)]:  # pandas's default names
        return indexed or not (numeric[0] and numeric[1])
    if any(is_number(cell) for cell in top):
        return False
    if indexed:
        return True
    if any(pc.index(column, cell).as_py() >= 0 for column in grid.columns[:2] for cell in top[:2]):
        return False  # its names are nodes
    if any(n and cell.casefold() not in _WEIGHT_LIKE for n, cell in zip(numeric, top, strict=True)):
        return True
    if len(top) == 2 and grid.height > 2:
        remark(f"the first row, {top}, was read as an edge; if it is a header, pass --header yes")
    return False


def _column(grid: Grid, wanted: str | None, flag: str) -> int | None:
    if wanted is None:
        return None
    found = find_column(grid.top, wanted)
    if found is None and wanted.isdecimal() and 1 <= int(wanted) <= len(grid.top):
        return int(wanted) - 1
    if found is None:
        raise InputError(f"{flag} {wanted} is none of its {len(grid.top)} columns {grid.top[:12]}")
    return found


def _columns(
    grid: Grid, header: bool, group: int | None, options: ReadOptions, remark: Remark
) -> Columns:
    top = grid.top
    free = [i for i in range(len(top)) if i != group]
    if header and top[0] in _INDEX_COLUMNS and len(free) > 2:
        free = [i for i in free if i and top[i] not in _INDEX_COLUMNS[1:]]
    elif not header and len(free) == 4 and _counts_rows(grid.columns[0]):
        free = free[1:]
    source = _column(grid, options.source_column, "--source-column")
    target = _column(grid, options.target_column, "--target-column")
    weight = _column(grid, options.weight_column, "--weight-column")

    if source is None or target is None:
        known = edge_columns(top)
        if known is None:
            return _by_position(grid, header, free, weight, options, remark)
        source, target, _ = known
    if source == target:
        raise InputError("--source-column and --target-column name the same column")
    if weight is None and not options.unweighted:
        weight = weight_column(top)
    if weight is None and not options.unweighted:
        for i in free:
            cells = [cell for cell in grid.columns[i][:50].to_pylist() if cell not in ("", None)]
            if i not in (source, target) and any(is_number(str(cell)) for cell in cells):
                name = top[i] or i + 1
                raise InputError(
                    f"no column is named weight, but column {name!r} holds numbers; "
                    f"pass --weight-column {name!r}, or --unweighted"
                )
    return Columns(source, target, weight)


def _by_position(
    grid: Grid, header: bool, free: list[int], weight: int | None, options: ReadOptions,
    remark: Remark,
) -> Columns:  # fmt: skip
    if weight is None and not options.unweighted:
        weight = weight_column(grid.top)
    rest = [i for i in free if i != weight]
    if len(rest) < 2:
        raise InputError(
            f"{grid.unit} {grid.lines[0] or grid.lines[1]} has one column of nodes, and an edge "
            "needs two; if the delimiter is unusual, pass --delimiter"
        )
    if len(rest) > 3 - (header and weight is not None) and not options.unweighted:
        row = next((i for i, cell in enumerate(grid.columns[-1].to_pylist()) if cell), 0)
        shown = (
            f"its columns {grid.top[:12]}" if header else f"{grid.place(row)}'s {len(rest)} cells"
        )
        raise InputError(
            f"cannot tell which of {shown} hold the edges; {_NAME_THEM} "
            f"(as a matrix it is not square: {grid.height:,} rows and {len(grid.top):,} columns)"
        )
    if weight is None and len(rest) == 3 and not options.unweighted:
        weight = rest[2]
    if header:
        taken = ", ".join(repr(grid.top[i]) for i in (*rest[:2], weight) if i is not None)
        remark(f"took the columns {taken} in that order, source first; otherwise {_NAME_THEM}")
    return Columns(rest[0], rest[1], weight)


def _counts_rows(cells: pa.Array) -> bool:
    start = cells[:50].to_pylist()
    return any(start == [str(i + base) for i in range(len(start))] for base in (0, 1))
