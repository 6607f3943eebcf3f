"""Lines split into cells by the csv module, with an error for a quote that never closes."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from loram import InputError
from loram.internal import Array
from loram_storage.files.read.table.cells import SPACES


class Row(NamedTuple):
    start: int  # the index of its first line; a quoted cell may span several
    cells: list[str]


def split_rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    """The rows of these lines. An open quote makes one of all the rest."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            yield Row(start, [cell.strip(SPACES) for cell in cells] or [""])
            start = reader.line_num
    except csv.Error:  # a cell beyond the module's limit
        yield Row(start, [lines[start][:100]])


def checked_rows(lines: list[str], numbers: Sequence[int] | Array, delimiter: str) -> list[Row]:
    """The rows of the lines with these numbers, unless a quote is left open."""
    lines = [*lines, ""]  # An open quote swallows this line too, which is how it shows.
    rows = list(split_rows(lines, delimiter))
    for start, end in pairwise([*(row.start for row in rows), len(lines)]):
        if end - start > 1 and (end == len(lines) or _is_closed_late(lines[start:end], delimiter)):
            raise InputError(
                f"line {numbers[start]} opens a quote that never closes; close it, or write a "
                "name's own \" twice, within quotes"
            )
    return rows[:-1]


def _is_closed_late(lines: list[str], delimiter: str) -> bool:
    """Whether text follows a closing quote, which then is the next cell's opening one."""
    if delimiter != " ":
        lines = [re.sub('" +', '"', line) for line in lines]
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return False
