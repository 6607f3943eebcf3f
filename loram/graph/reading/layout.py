"""Whether a table is a matrix or a list of edges."""

import re
from collections.abc import Sequence
from dataclasses import replace

from loram.errors import InputError, Unclear
from loram.graph.reading import vocabulary
from loram.graph.reading.edges import read_edges
from loram.graph.reading.ends import PLAIN_WIDTH, has_usual_ends, named_ends
from loram.graph.reading.header import with_settled_header, without_count_line
from loram.graph.reading.matrix import STRUCK, Block, as_r_spells, read_matrix
from loram.graph.reading.numbers import is_number
from loram.graph.reading.outcomes import Graphs
from loram.graph.reading.table import Column, Table
from loram.options.reading import ReadOptions

_ENTRY_WORD = re.compile(r"(?i)|true|false|-?inf")
_ZERO = re.compile(r"(?i)0*([.,]0*)?|false")


def read_table(table: Table, options: ReadOptions) -> Graphs:
    """The graphs in a table."""
    if not table.header:
        raise InputError("it is empty")
    table, options = without_count_line(table, options)
    _refuse_second_header(table)
    block = find_block(table, options)
    if block is not None:
        return {"": read_matrix(block, options)}
    return read_edges(with_settled_header(table, options), options)


def _refuse_second_header(table: Table) -> None:
    """As pandas writes a matrix whose columns have two levels of names."""
    if table.width <= PLAIN_WIDTH or table.height < 3 or named_ends(table.names):
        return
    for column in table.columns[2:22]:
        first, *rest = column.texts(20)
        if _are_entries([first]) or not any(rest) or not _are_entries(rest):
            return
    raise InputError(
        f"{table.place(0)} is a second header, above numbers; give each column one name, and each "
        "row one, as by joining the two"
    )


def find_block(table: Table, options: ReadOptions) -> Block | None:
    """Where a table has its matrix, or None if it is a list of edges."""
    chosen = options.source_column, options.weight_column, options.graph_column
    names_columns = any(chosen) or options.winner_column is not None
    if options.layout == "edges" or (options.layout == "auto" and names_columns):
        return None
    if table.header_place is not None and options.header == "yes":
        table = replace(table, header_place=None)
    elif table.header_place is not None and options.header == "no":
        table = table.without_header()

    block = _with_shared_names(table) or _square(table, options)
    if block is None and options.layout == "matrix":
        if is_number(table.names[0]) or not any(table.names):
            return Block(table if table.header_place is None else table.without_header(), None)
        return Block(table, names_column=0)
    # Names may stand under a blank corner, beside numbers under no known header.
    has_row_names = table.names[0] == "" and table.width > 2 and all(table.names[1:])
    if block or not has_row_names or _holds_entries(table.columns[0]) or named_ends(table.names):
        return block
    if all(map(_holds_entries, table.columns[1:])):
        raise Unclear(
            "it looks like a matrix, but no name stands both beside a row and above a column",
            "--layout matrix reads all the names as nodes, and --layout edges reads a list",
            "give both the same nodes, or name a list's columns source, target and weight",
        )
    return None


def _with_shared_names(table: Table) -> Block | None:
    """A matrix of any shape, which shows by names that stand both in the header and in a column."""
    names_column = table.names.index("") if table.names.count("") == 1 else 0
    corner = table.names[names_column]
    others = [column for column in range(table.width) if column != names_column]
    if not others or not table.height or (is_number(corner) and table.header_place is not None):
        return None

    header = [table.names[column] for column in others]
    is_narrow = len(header) <= PLAIN_WIDTH
    is_square = len(header) == table.height
    may_be_edges = has_usual_ends(header) or named_ends(table.names) is not None
    if not is_square and (may_be_edges or vocabulary.are_unnamed(header)):
        return None
    has_entries = any(_holds_entries(table.columns[i]) for i in others[: 1 if is_narrow else 2])
    if not has_entries and (corner or not is_square):
        return None
    rows = table.columns[names_column].texts(1000 if is_narrow else None)
    if not has_entries:  # its cells are reported later
        return Block(table, names_column) if rows == header else None
    shared = set(map(as_r_spells, header)) & set(map(as_r_spells, rows))
    if is_square and len(shared) == len(header):
        if is_narrow and vocabulary.are_unnamed(header) and rows == header:
            return _small_square(Block(table, names_column), is_labelled=True)
        return Block(table, names_column)
    # Under a name, a column of nodes may hold a word of the header by chance.
    is_telling = len(shared) > 1 or (bool(shared) and corner == "")
    is_telling |= bool(shared) and vocabulary.side_of_rows(corner) is not None
    are_distinct = len(set(rows)) == len(rows) or not is_narrow
    is_numbered = vocabulary.are_unnamed(rows) or all(map(is_number, header[-1:] + header[:1]))
    if is_narrow and is_numbered and corner:
        return None
    return Block(table, names_column) if is_telling and are_distinct and not may_be_edges else None


def _square(table: Table, options: ReadOptions) -> Block | None:
    """A square block of numbers, with or without names above it or beside it."""
    if abs(table.width - table.height) > 2 or not all(map(_holds_entries, table.columns[1:])):
        return None
    if table.header_place is not None and not _is_header(table):
        table = table.without_header()
    top = table.names
    is_first_named = not _holds_entries(table.columns[0])
    ends_in_sums = bool(top[0] and top[-1]) and vocabulary.is_total(top[-1])
    if not is_first_named and table.width == table.height + (ends_in_sums and table.width > 3):
        block = Block(table, names_column=None)
    elif table.width == table.height + 1 and (is_first_named or any(top)):
        block = Block(table, names_column=0)
    else:
        return None
    if options.layout == "matrix":
        return block

    is_hollow = _is_hollow(block)
    names_ends = named_ends(top) is not None or vocabulary.usual_weight(top) is not None
    # Over a diagonal of zeros, words such as input and output are two of a matrix's nodes.
    if has_usual_ends(top) or (names_ends and not (is_hollow and table.height > 2)):
        return None
    if not 2 <= table.height <= PLAIN_WIDTH:
        return block
    if block.names_column is not None and (top[0] or not any(top)):
        return None if table.width <= PLAIN_WIDTH else block
    return _small_square(block, is_labelled=False)


def _is_header(table: Table) -> bool:
    """Whether the first row of a block of numbers names its columns."""
    top = table.names
    if not _are_entries(top[1:]) or (top[0] == "" and table.width == table.height + 1):
        return True
    is_framed = table.width > PLAIN_WIDTH and vocabulary.are_unnamed(top[1:])
    if is_framed and table.width == table.height + 1 and table.columns[0].texts() == top[1:]:
        raise Unclear(
            "the first row and the first column count 1, 2, 3, …",
            "--header yes reads them as the nodes' names, and --header no as weights",
        )
    if table.width != table.height:
        return False
    # The square is complete without the first row.
    if not all(map(is_number, top)):
        return True
    if not vocabulary.are_unnamed(top) or table.width > PLAIN_WIDTH:
        return vocabulary.are_unnamed(top)
    rows = _rows(Block(table.without_header(), None))
    if not _may_be_nodes(rows) or (table.width == 3 and _is_hollow(Block(table, None))):
        return True
    # What is a header here, but could be a list too, is refused later.
    is_odd_list = not _are_plain_edges(rows) or _is_hollow(Block(table, None))
    return top[0] == "0" and is_odd_list and any(row[-1] == "0" for row in rows[1:])


def _small_square(block: Block, is_labelled: bool) -> Block:
    """Refuse a 2 × 2 or 3 × 3 block of whole numbers that is just as good a list of edges."""
    size = block.table.height
    rows = _rows(block)
    if size < 2 or not _may_be_nodes(rows) or (_is_hollow(block) and (size == 3 or is_labelled)):
        return block
    if is_labelled and not _are_plain_edges(rows):
        return block
    raise Unclear(
        f"it reads equally as a {size} × {size} matrix and as an edge list, so it is ambiguous",
        "choose with --layout matrix or --layout edges",
        in_memory="name a list's columns source, target and weight, or pass a matrix as an array",
    )


def _rows(block: Block) -> list[tuple[str, ...]]:
    columns = [block.table.columns[column].texts() for column in block.columns]
    return list(zip(*columns, strict=True))


def _may_be_nodes(rows: Sequence[Sequence[str]]) -> bool:
    return all(cell.isdecimal() or STRUCK.fullmatch(cell) for row in rows for cell in row[:2])


def _are_plain_edges(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the rows join distinct pairs of distinct nodes, by weights other than 0."""
    pairs = {tuple(row[:2]) for row in rows if row[0] != row[1] and row[2:] != ("0",)}
    return len(pairs) == len(rows)


def _is_hollow(block: Block) -> bool:
    """Whether the diagonal of a square block is all zeros, or struck out."""
    columns = block.columns[: min(block.table.height, 20)]
    diagonal = [block.table.columns[column].texts(i + 1)[i] for i, column in enumerate(columns)]
    return all(_ZERO.fullmatch(cell) or STRUCK.fullmatch(cell) for cell in diagonal)


def _holds_entries(column: Column) -> bool:
    return _are_entries(column.texts(20))


def _are_entries(cells: Sequence[str]) -> bool:
    """One bad cell among several is let through, to be reported and not to change the layout."""
    words = [cell for cell in cells if not is_number(cell) and not _ENTRY_WORD.fullmatch(cell)]
    bad = [word for word in words if not STRUCK.fullmatch(word)]
    is_all_words = bool(cells) and len(words) == len(cells)  # such as a node called x or NA
    return len(bad) <= (1 if len(cells) > 3 else 0) and not is_all_words
