"""Where a table starts, and an account of the lines above it."""

import re
from collections import Counter
from collections.abc import Sequence

from loram import InputError
from loram.graph import counted, has_usual_ends, is_known_header, is_number
from loram.internal import ReadOptions, Unclear
from loram_storage.files.read.table.cells import filled_width

Sample = Sequence[Sequence[str]]  # a table's first rows


def usual_width(rows: Sample) -> int:
    """How many cells most rows have. Of two widths that are equally common, the later wins."""
    widths = Counter(map(filled_width, reversed(rows)))
    return next((width for width, _ in widths.most_common() if width > 1), 1)


def find_header(rows: Sample, options: ReadOptions) -> int | None:
    """The row that is a known header.

    The usual names, such as source and target, make a header anywhere. Others may be a title's
    words or name nodes, so they count only near the top, and if no other row has them.
    """
    width = usual_width(rows)
    full_rows_above = 0
    for i, row in enumerate(rows):
        if options.source_column or has_usual_ends(row):
            if is_known_header(row, options):
                return i
        elif full_rows_above < 2 and filled_width(row) >= width - 1:
            others = set[str]().union(*rows[:i], *rows[i + 1 :]) if full_rows_above else set()
            if others.isdisjoint(filter(None, row)) and is_known_header(row, options):
                return i
        if filled_width(row) == width:
            full_rows_above += 1
    return None


def nodes_in(rows: Sample) -> set[str]:
    """The names in the first two columns."""
    return {name for row in rows for name in row[:2] if name}


def find_start(rows: Sample, row_count: int, options: ReadOptions) -> tuple[int, list[str]]:
    """The table's first row, and the titles. ``rows`` are the first of ``row_count``."""
    width = usual_width(rows)
    header = find_header(rows, options) if options.header != "no" else None
    if header is not None and not any(_is_weighted_edge(row, width) for row in rows[:header]):
        start = header
        _check_rows_above_header(rows, header, options)
    else:
        start = 0
        while width > 1 and start < len(rows) - 1 and _is_title(rows[start], width):
            start += 1
        for title in rows[:start]:
            _check_title(title, rows[start:], row_count - start)

    return start, [" ".join(row).strip() for row in rows[:start]]


def title_phrases(titles: Sequence[str]) -> list[str]:
    """For the account of what is ignored."""
    return [f"{x}, starting {titles[0][:40]!r}" for x in counted(len(titles), "title line")]


def _is_weighted_edge(row: Sequence[str], width: int) -> bool:
    return width > 2 and filled_width(row) == width and is_number(row[width - 1])


def _is_title(row: Sequence[str], width: int) -> bool:
    if filled_width(row) <= 1 or row[0].startswith("%"):
        return True
    # Above a wide table, a sentence may happen to hold the delimiter. A header may be a cell short.
    fits_the_table = filled_width(row) in (width - 1, width)
    return width > 3 and not fits_the_table and not is_number(row[-1])


def _check_rows_above_header(rows: Sample, header: int, options: ReadOptions) -> None:
    nodes = nodes_in(rows[header + 1 :])
    for row in rows[:header] if options.header == "auto" else ():
        if filled_width(row) == filled_width(rows[header]) and not nodes.isdisjoint(row[:2]):
            raise Unclear(
                f"the line {' '.join(row)[:40]!r} stands above the header, but names a node",
                "--header yes passes over it, and --header no reads every line as an edge",
            )


def _check_title(title: Sequence[str], table: Sample, height: int) -> None:
    """Refuse a title that may be a row with another delimiter."""
    text = " ".join(title).strip()
    words = [word.strip('"') for word in re.split(r"[\s,;|]+", text)]
    is_count = all(word.isdecimal() for word in words) and str(height) in words
    if text.startswith("%") or is_count or text.isdecimal():
        return
    width = usual_width(table)
    nodes = nodes_in(table)
    known_ends = sum(word in nodes for word in words[:2])
    has_weight_too = _is_weighted_edge(words, width) and _is_weighted_edge(table[-1], width)
    is_row = len(words) == width and (known_ends or has_weight_too)
    if is_row or (known_ends == 2 and len(words) <= width + 1):
        raise InputError(
            f"the line {text[:60]!r} looks like an edge, but is not split; give it the delimiter "
            "of the other lines, or start it with # if it is a title"
        )
