"""A table whose cell in row i and column j is the edge i → j."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.errors import InputError, Unclear
from loram.graph.checks import Graph, first_repeat
from loram.graph.labelled import MatchedNodes, labelled_graph, match_nodes
from loram.graph.reading import vocabulary
from loram.graph.reading.conditions import column_position
from loram.graph.reading.direction import undirected_remark
from loram.graph.reading.finish import finished
from loram.graph.reading.names import loose_names
from loram.graph.reading.numbers import fault_of, is_number, read_numbers
from loram.graph.reading.outcomes import Parsed, flag, named
from loram.graph.reading.table import Table, as_text
from loram.graph.reading.totals import find_totals
from loram.graph.reading.vocabulary import TARGET
from loram.options.reading import ReadOptions

# What people write for no number, as on a diagonal that they strike out.
STRUCK = re.compile(r"(?i)[-–—−_.*/\\x×·•]{1,3}|#?n/?a|n\.a\.|<na>|nan|null|none")

_TICKS = ("x", "×", "*", "•")  # which off the diagonal may as well mean an edge

_FROM_J_TO_I = re.compile(r"\bj (?:on|to|-+>|→) (?:node )?i\b")
_COUNTED_AXIS = re.compile(r"(?i)\d+ (?:rows|col(?:umn)?s)")
_AXIS = re.compile(r"(?i)(?<![a-z])(?:rows?|col(?:umn)?s?)(?![a-z])")
# What parts the name of the rows from that of the columns, as in "from\to".
_CORNER_DIVIDER = re.compile(r"\s*(?:[\\/|→↓]|->)+\s*")


@dataclass(frozen=True)
class Block:
    """A table that is a matrix. Its header is blank if its columns have no names."""

    table: Table
    names_column: int | None  # which names the rows

    @property
    def columns(self) -> list[int]:
        return [column for column in range(self.table.width) if column != self.names_column]

    @property
    def corner(self) -> str:
        return "" if self.names_column is None else self.table.names[self.names_column]


class Entries(NamedTuple):
    """The weights of a matrix, and where its table has them."""

    values: Array
    rows: Array  # of the table
    columns: Array
    nodes: MatchedNodes
    turned_by: str | None  # the corner or the title that makes the rows the targets
    ignored: list[str]


def read_matrix(block: Block, options: ReadOptions) -> Parsed:
    entries = read_entries(block, options)
    graph = labelled_graph(entries.values, entries.nodes)
    remark = undirected_remark(block.table)
    if remark and options.entries != "weights" and (graph.adjacency != graph.adjacency.T).nnz:
        raise Unclear(
            f"{remark} says that the graph is undirected",
            "fill in both halves of the matrix and pass --pdag, or pass --entries weights to read "
            "it as it is written",
        )
    titles = [block.corner, *(line.lstrip("#% ").partition(" ")[0] for line in block.table.remarks)]
    if any(map(vocabulary.names_p_values, titles)):
        raise InputError(
            f"it {vocabulary.HOLDS_P_VALUES}; write others, such as their negative logarithms"
        )
    direction = "row → column"
    # The option says the same as such a corner, and is applied later.
    if entries.turned_by is not None and not options.transpose:
        graph = Graph(graph.adjacency.T, graph.labels)
        direction = f"column → row, by {entries.turned_by}"
    ignored = (*block.table.ignored, *entries.ignored)
    parsed = Parsed(graph, block.table.read_as("matrix"), direction, ignored=ignored)
    return finished(parsed, options)


def read_entries(block: Block, options: ReadOptions) -> Entries:
    """The numbers, without remarks and sums, and the node of each row and each column."""
    table = block.table
    row_names = [] if block.names_column is None else table.columns[block.names_column].listed()
    row_texts = [] if block.names_column is None else table.columns[block.names_column].texts()
    columns = _columns_of_entries(block, row_texts, options)
    if not columns:
        raise InputError("it has names but no weights")
    ignored = named("column", map(table.title, sorted({*block.columns} - {*columns})))
    values = np.stack(read_numbers(table, columns, options.decimal), axis=1)

    column_texts = [table.names[column] for column in columns]
    # A note under the table has no column of its name, and no number.
    while len(row_texts) > 1 and " " in row_texts[-1] and np.isnan(values[-1]).all():
        if row_texts[-1] in column_texts:
            break
        ignored.append(f"the note {row_texts.pop()[:40]!r}")
        values = values[:-1]
    if table.ends_early and len(values) < len(columns):
        raise InputError(
            f"{table.place(table.height - 1)} ends early, so the file may be cut short; if not, "
            "fill that row with 0"
        )
    totals = find_totals(values, row_texts, column_texts, options)
    rows = np.delete(np.arange(len(values)), totals.rows)
    kept_columns = np.delete(columns, totals.columns)
    values = np.delete(np.delete(values, totals.rows, axis=0), totals.columns, axis=1)
    nodes = _matched_nodes(
        block,
        [row_names[row] for row in rows] if row_names else None,
        [table.header[column] for column in kept_columns] if any(column_texts) else None,
        values.shape,
        options,
    )

    for row, column in np.argwhere(np.isinf(values)):
        is_on_diagonal = nodes.of_row[row] == nodes.of_column[column]
        _require_no_edge(table, rows[row], kept_columns[column], is_on_diagonal, options)
    values[~np.isfinite(values)] = 0
    if block.corner and vocabulary.side_of_rows(block.corner) is None:
        ignored.append(f"the corner {block.corner[:60]!r}")
    turned_by = _turned_by(block, options)
    return Entries(values, rows, kept_columns, nodes, turned_by, ignored + totals.ignored)


def _columns_of_entries(block: Block, row_names: list[str], options: ReadOptions) -> list[int]:
    """Without the columns of remarks, which have no row of their name, and no number."""
    table = block.table
    unwanted = {column_position(table.names, name) for name in options.ignore_column}
    nodes = set(row_names)
    columns = []
    for column in block.columns:
        if row_names and table.names[column] not in nodes:
            cells = [cell for cell in table.columns[column].sample if not STRUCK.fullmatch(cell)]
            is_unnamed = bool(cells) or vocabulary.is_remark(table.names[column])
            has_entry = any(is_number(x) or x.lower() in ("true", "false") for x in cells)
            if is_unnamed and not has_entry:
                continue
        if column not in unwanted:
            columns.append(column)
    return columns


def _require_no_edge(
    table: Table, row: int, column: int, is_on_diagonal: bool, options: ReadOptions
) -> None:
    """Refuse a cell that holds no number, unless it stands for no edge."""
    codes, texts = table.columns[column].encoded
    text = texts[codes[row]]
    cause = f"{table.place(row)}, column {column + 1}: the weight is {fault_of(text)}"
    is_a_tick = text.lower() in _TICKS and not is_on_diagonal
    if is_a_tick or not STRUCK.fullmatch(text):
        raise InputError(cause)
    if not is_on_diagonal and options.nan == "error":
        raise Unclear(cause, "if that means no edge, pass --nan no-edge", "put 0 for no edge")


def as_r_spells(name: str) -> str:
    """A name as R rewrites it in a header, without its case: Nkx2-5 is nkx2.5, and 7 is x7."""
    name = re.sub(r"[^\w.]", ".", name.casefold())
    return name if name[:1].isalpha() or not name else f"x{name}"


def _matched_nodes(
    block: Block,
    rows: list[Hashable] | None,
    columns: list[Hashable] | None,
    shape: tuple[int, ...],
    options: ReadOptions,
) -> MatchedNodes:
    """Rows and columns are matched by name. A side that only counts goes by the other's names."""
    height, width = shape
    for names, what in (rows, "row"), (columns, "column"):
        texts = [as_text(name) for name in names or ()]
        if "" in texts:
            raise InputError(f"the name of {what} {texts.index('') + 1} of the matrix is missing")
        if len(set(texts)) < len(texts):
            raise InputError(f"two {what}s are named {first_repeat(texts)!r}")
    if rows is None or columns is None:
        if height != width:
            raise InputError(f"a matrix without names must be square, not {height} × {width}")
        return replace(MatchedNodes.numbered(height), labels=tuple(rows or columns or ()) or None)

    rows = [name.strip() if isinstance(name, str) else name for name in rows]
    row_texts = [as_text(name) for name in rows]
    column_texts = [as_text(name) for name in columns]
    if height == width and set(row_texts).isdisjoint(column_texts):
        if vocabulary.are_unnamed(row_texts):
            return _matched_nodes(block, None, columns, shape, options)
        if vocabulary.are_unnamed(column_texts):
            return _matched_nodes(block, rows, None, shape, options)

    row_named = dict(zip(row_texts, rows, strict=True))
    if options.names != "exact":
        row_named |= _respelt(row_named, column_texts)
    columns = [row_named.get(text, name) for text, name in zip(column_texts, columns, strict=True)]
    if options.names != "exact":
        _refuse_strays(block, list(map(as_text, rows)), list(map(as_text, columns)), options)
    nodes = match_nodes((height, width), rows, columns, lambda _: None, may_be_apart=True)
    return nodes if nodes.labels else _matched_nodes(block, rows, None, shape, options)


def _respelt(row_named: dict[str, Hashable], columns: Sequence[str]) -> dict[str, Hashable]:
    """The row of each column that has its name in another case, or as R rewrites it."""
    lone_rows = row_named.keys() - set(columns)
    lone_columns = {text.casefold(): text for text in columns if text not in row_named}
    found = {}
    for row in sorted(lone_rows):
        column = lone_columns.pop(row.casefold(), None) or lone_columns.pop(as_r_spells(row), None)
        if column is not None:
            found[column] = row_named[row]
    return found


def _refuse_strays(block: Block, rows: list[str], columns: list[str], options: ReadOptions) -> None:
    """Refuse a row and a column that may be one node, and a column that may be none."""
    shared = set(rows) & set(columns)
    lone_rows = [name for name in rows if name not in shared]
    lone_columns = [name for name in columns if name not in shared]
    column_like = dict(zip(loose_names(lone_columns), lone_columns, strict=True))
    loose_rows = zip(lone_rows, loose_names(lone_rows), strict=True)
    twins = [(row, column_like[loose]) for row, loose in loose_rows if loose in column_like]
    # A pivot names its rows' role, and lacks the row of any node that no edge leaves.
    is_pivot = bool(shared) and vocabulary.side_of_rows(block.corner) is not None
    if len(rows) == len(columns) and not (is_pivot and not _CORNER_DIVIDER.search(block.corner)):
        twins += [pair for pair in zip(rows, columns, strict=True) if shared.isdisjoint(pair)]
    if twins:
        raise Unclear(
            f"it looks like a matrix, but the row {twins[0][0]!r} has no column, and the column "
            f"{twins[0][1]!r} no row",
            "if they are one node, give them one name, and if they are two, pass --names exact",
            in_memory="if they are one node, give them one name, and if they are two, reindex the "
            "table with every node as a row and as a column",
        )
    strays = [x for x in lone_columns if vocabulary.is_header_word(x) or vocabulary.is_statistic(x)]
    strays += filter(vocabulary.is_statistic, lone_rows)
    if strays and options.layout != "matrix":
        own, other = ("column", "row") if strays[0] in columns else ("row", "column")
        way_out = f"pass {flag('ignore-column', strays[0])}" if own == "column" else "delete it"
        raise Unclear(
            f"it looks like a matrix, but the {own} {strays[0]!r} has no {other}",
            f"{way_out} to leave it out, or pass --layout matrix to make it a node",
            in_memory=f"drop it, or give it a {other} if it is a node",
        )


def _turned_by(block: Block, options: ReadOptions) -> str | None:
    """What says that the rows are the targets. Unknown words on the axes are refused."""
    corner = block.corner
    statements = {f"the corner {corner[:80]!r}": corner}
    for line in block.table.remarks:
        if _FROM_J_TO_I.search(line) and not re.search(r"j, ?i|ji", line):
            return f"the line {line[:80]!r}"
        if _AXIS.search(_COUNTED_AXIS.sub("", line)) and vocabulary.mentions_an_end(line):
            statements[f"the line {line[:80]!r}"] = line
    for statement, text in statements.items():
        side = vocabulary.side_of_rows(text)
        if side is not None:
            return statement if side == TARGET else None
        parts = {part.casefold() for part in _CORNER_DIVIDER.split(text) if part}
        describes_axes = len(parts) > 1 or (_AXIS.search(text) and len(vocabulary.words(text)) > 2)
        if text is not corner:  # "3 rows, exported from R" says nothing of the edges
            describes_axes = len({axis[0].lower() for axis in _AXIS.findall(text)}) > 1
        if describes_axes and not (options.transpose or options.layout == "matrix"):
            raise Unclear(
                f"{statement} may say which way the edges run",
                "--transpose reads the rows as the targets, and --layout matrix as the sources",
                in_memory="call the rows source or target",
            )
    return None
