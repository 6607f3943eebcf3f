"""How to read graph files, shared by the functions, the command line and the flow."""

import codecs
from dataclasses import dataclass
from typing import Literal

from loram import InputError
from loram.internal import NO_UNKNOWN_KEYS, check_choices, option

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read graph files. The defaults work it out from the content."""

    __pydantic_config__ = NO_UNKNOWN_KEYS

    layout: Literal["auto", "edges", "matrix"] = option("auto", "what a table holds")
    transpose: bool = option(False, "reverse every edge, for tools whose row is the effect")
    source_column: str | None = option(None, "name or number (from 1) of the source column")
    target_column: str | None = option(None, "name or number of the target column")
    weight_column: str | None = option(None, "name or number of the weight column")
    graph_column: str | None = option(None, "name or number of a column that names the graph")
    unweighted: bool = option(False, "give every edge of an edge list the weight 1")
    repeats: Literal["sum", "mean", "max", "first", "last", "error"] = option(
        "sum", "how to merge the weights of a repeated pair; max goes by magnitude"
    )
    header: Literal["auto", "yes", "no"] = option("auto", "whether the first row names the columns")
    delimiter: str | None = option(None, "one character, tab or space")
    decimal: Literal["auto", "point", "comma"] = option("auto", "the decimal mark")
    encoding: str | None = option(None, "the text encoding, such as cp1250")
    sheet: str | None = option(None, "the sheet of a workbook")
    comments: bool = option(True, "pass over lines that start with #")
    escape: bool = option(True, "in CSV, a ' stands before names that would read as formulas")
    names: Literal["auto", "exact", "merge"] = option(
        "auto", "whether 2 and 2.0, or two Unicode forms of a name, are two nodes or one"
    )
    totals: Literal["auto", "drop", "keep"] = option("auto", "a matrix's row and column of sums")
    entries: Literal["auto", "weights", "positive", "marks"] = option(
        "auto", "take all entries as weights, only the positive ones, or as causal edge marks"
    )

    def __post_init__(self) -> None:
        check_choices(self)
        for name in "transpose", "unweighted", "comments", "escape":
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}")
        if (self.source_column is None) != (self.target_column is None):
            raise InputError("give both --source-column and --target-column, or neither")
        if self.unweighted and self.weight_column is not None:
            raise InputError("give either --unweighted or --weight-column, not both")
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
                raise InputError(f"delimiter must be one character, tab or space: {delimiter!r}")
            object.__setattr__(self, "delimiter", delimiter)
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "a".encode(self.encoding)
            except LookupError:
                raise InputError(f"encoding {self.encoding!r} is not a text encoding") from None
