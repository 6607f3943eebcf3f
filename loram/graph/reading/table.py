"""A table of cells, before anyone knows what it means."""

import math
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from loram.core.array import Array
from loram.graph.edge_list import numbered

# So many of a column's cells show what it holds.
SAMPLE_SIZE = 200

# Database drivers give Decimal, which is no Real.
_NUMBER_TYPES = (Real, np.bool_, Decimal)


class Encoded(NamedTuple):
    """Cells as positions among their distinct values."""

    codes: Array
    values: list[Any]


class Ends(NamedTuple):
    """Two columns of names as node numbers. A missing name has the label ""."""

    src: Array
    dst: Array
    labels: list[Hashable]


class Column:
    """Cells in a list, with None for a missing one. A subclass may hold them in a quicker form."""

    def __init__(self, cells: Any) -> None:
        self.cells = cells

    def listed(self, limit: int | None = None) -> list[Any]:
        """The cells, or the first ``limit`` of them, as Python objects."""
        return list(self.cells[:limit])

    def texts(self, limit: int | None = None) -> list[str]:
        """The same as text, in which a missing cell is empty."""
        return [as_text(cell) for cell in self.listed(limit)]

    def take(self, rows: Array) -> "Column":
        cells = self.listed()
        return Column([cells[row] for row in rows.tolist()])

    def preceded_by(self, cell: str) -> "Column":
        return Column([cell, *self.listed()])

    @property
    def is_text(self) -> bool:
        return str in map(type, self.listed(SAMPLE_SIZE))

    @cached_property
    def sample(self) -> list[str]:
        """Some of the cells that are filled, from the top."""
        texts = self.texts(SAMPLE_SIZE)
        if len(texts) == SAMPLE_SIZE and not any(texts):
            texts = self.encoded.values[:SAMPLE_SIZE]
        return [text for text in texts if text]

    @cached_property
    def encoded(self) -> Encoded:
        """All the cells as text."""
        number: dict[str, int] = {}
        cells = self.listed()
        texts = map(str.strip, cells) if set(map(type, cells)) == {str} else map(as_text, cells)
        codes = [number.setdefault(text, len(number)) for text in texts]
        return Encoded(np.array(codes, np.int64), list(number))

    def holding(self, texts: Collection[str]) -> Array:
        """Which cells are among these texts."""
        codes, values = self.encoded
        return np.array([value in texts for value in values], bool)[codes]

    @cached_property
    def floats(self) -> Array | None:
        """The cells if all are plain numbers or missing, which is NaN. Otherwise None."""
        cells = self.listed()
        kinds = set(map(type, cells)) - {type(None)}
        if not all(issubclass(kind, (*_NUMBER_TYPES, str)) for kind in kinds):
            return None
        try:
            floats = np.array(cells, np.float64)
        except (OverflowError, ValueError):
            return None
        texts = "".join(filter(None, cells)).lower() if kinds == {str} else ""
        return None if "n" in texts or "_" in texts else floats  # Python takes nan and 1_000

    def ends(self, targets: "Column") -> Ends:
        """These cells as sources, beside their targets. Names that a CSV writes alike are one.

        pandas reads 7 as a number in one column, and as text in another that also holds words. In
        a column with gaps, the number is even 7.0.
        """
        src, dst, cells = numbered(self.listed(), targets.listed())
        written = {cell.strip() for cell in cells if isinstance(cell, str) and ".0" in cell}
        node_of_text: dict[str, int] = {}
        labels: list[Hashable] = []
        nodes = np.zeros(len(cells), np.int64)
        for position, cell in enumerate(cells):
            text = as_text(cell)
            if isinstance(cell, float | np.floating) and text not in written:
                text = text.removesuffix(".0")
            if text not in node_of_text:
                node_of_text[text] = len(labels)
                labels.append(text if isinstance(cell, str) or not text else cell)
            nodes[position] = node_of_text[text]
        return Ends(nodes[src], nodes[dst], labels)


def as_text(cell: Any) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    return str(cell).strip()


@dataclass
class Syntax:
    """What a graph format or object states itself. Its table starts with source and target."""

    format: str
    direction: str = "source → target"  # for the account
    unit: str = "line"  # what an edge's place counts
    weight_names: Sequence[str] = ()  # the format's own names for a weight, best first
    default_weight: float | None = None  # of an edge without one, beside edges that have one
    unset_by_zero: str | None = None  # the attribute in which 0 stands for that default too
    passed_over: set[str] = field(default_factory=set)  # attributes such as a pen's width
    obeyed: Collection[str] = ()  # attributes that the reader itself has obeyed
    has_marks: bool = False  # whether it has a way of its own to show a direction
    marks: Column | None = None  # the kind of each edge that has no single direction
    marked_by: str = "its arrow"  # what shows that kind


@dataclass(frozen=True)
class Table:
    """Columns under a header, in which a column without a name has ""."""

    header: list[Any]
    columns: list[Column]
    places: Array  # what the user calls each row: the number of its line, or its label
    unit: str = "row"  # what the places count
    format: str = "memory"  # as in "comma-separated" or "Parquet"
    header_place: int | None = None  # only where the header may be the first row of data instead
    remarks: Sequence[str] = ()  # the titles and comments around it
    ignored: tuple[str, ...] = ()  # what the input holds besides, for the account
    syntax: Syntax | None = None
    keeps_spaces: bool = False  # whether the spaces around a name were put there on purpose
    ends_early: bool = False  # whether the last row alone has too few cells

    @property
    def height(self) -> int:
        return len(self.places)

    @property
    def width(self) -> int:
        return len(self.header)

    @cached_property
    def names(self) -> list[str]:
        """The header as text."""
        return [name if isinstance(name, str) else as_text(name) for name in self.header]

    def title(self, column: int) -> str:
        """What the user calls a column: its name, or else its number from 1."""
        return self.names[column] or str(column + 1)

    def described(self, column: int) -> str:
        """As in "column 'year'", "column 3" or "attribute 'color'"."""
        noun = "column" if self.syntax is None else "attribute"
        return f"{noun} {self.names[column] or column + 1!r}"

    def place(self, row: int) -> str:
        """As in "line 3"."""
        return f"{self.unit} {self.places[row]}"

    def read_as(self, content: str) -> str:
        """As in "a comma-separated matrix", "an edge list in Parquet" or "DOT"."""
        if self.syntax is not None:
            return self.syntax.format
        if self.unit == "line":
            return f"a {self.format} {content}"
        return f"{'an' if content[0] in 'aeiou' else 'a'} {content} in {self.format}"

    def ignoring(self, phrases: Sequence[str]) -> "Table":
        return replace(self, ignored=(*self.ignored, *phrases)) if phrases else self

    def take(self, rows: Array) -> "Table":
        """With only the rows at these positions."""
        syntax = self.syntax
        if syntax is not None and syntax.marks is not None:
            syntax = replace(syntax, marks=syntax.marks.take(rows))
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, places=self.places[rows], syntax=syntax)

    def without_header(self) -> "Table":
        """With what stood in the header as its first row."""
        cells = zip(self.columns, self.names, strict=True)
        return replace(
            self,
            header=[""] * self.width,
            columns=[column.preceded_by(cell) for column, cell in cells],
            places=np.concatenate([[self.header_place], self.places]),
            header_place=None,
        )
