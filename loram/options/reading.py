"""How to read graph files, shared by the functions, the command line and the flow."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from loram.errors import InputError
from loram.options.documentation import lists_own_fields
from loram.options.fields import NO_UNKNOWN_KEYS, check_choices, option

_CONDITIONS = "str | Iterable[Any] | Mapping[str, Any] | None"  # what where and ignore accept
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}


@lists_own_fields
@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read graph files. By default a file is read by what it states.

    Where it can be meant in two ways, the error names the option for each. ``where`` and ``select``
    take what has one of the given values of each name, and ``ignore`` drops what has any of them.
    Each takes a dict or a single string too.

    Parameters
    ----------
    **fields
        The fields below, each with its description.

    Raises
    ------
    loram.InputError
        If a value is not one of its choices, or two options contradict each other.

    Examples
    --------
    >>> from loram_storage import ReadOptions
    >>> options = ReadOptions(where={"relation": ["is_a", "part_of"]}, strict=True)
    >>> options.where
    ('relation=is_a', 'relation=part_of')
    """

    __pydantic_config__ = NO_UNKNOWN_KEYS

    layout: Literal["auto", "edges", "matrix", "adjacency", "sif"] = option(
        "auto", "what a table holds: an edge a row, a matrix, a node and its targets a line, or SIF"
    )
    transpose: bool = option(False, "reverse every edge, for tools whose row is the effect")
    source_column: str | None = option(
        None, "the source's column, by name or number from 1; or its JSON key or zarr dimension"
    )
    target_column: str | None = option(None, "likewise for the target; give both or neither")
    weight_column: str | None = option(None, "name or number of the weight column or attribute")
    graph_column: str | None = option(None, "name or number of a column that names the graph")
    winner_column: str | None = option(None, "name or number of the column that says who won")
    ignore_column: tuple[str, ...] = option(
        (), "a column or attribute that does not matter", "str | Iterable[str]"
    )
    unweighted: bool = option(False, "give every edge of an edge list the weight 1")
    repeats: Literal["auto", "sum", "mean", "max", "first", "last", "error"] = option(
        "auto", "how to merge a repeated pair's weights; auto sums counts, max goes by magnitude"
    )
    header: Literal["auto", "yes", "no"] = option("auto", "whether the first row names the columns")
    delimiter: str | None = option(None, "one character, tab, or space for any run of white space")
    decimal: Literal["auto", "point", "comma"] = option("auto", "the decimal mark")
    encoding: str | None = option(None, "the text encoding, such as cp1250")
    sheet: str | None = option(None, "the sheet of a workbook")
    comments: bool = option(True, "pass over lines that start with #")
    escape: bool = option(True, "guard names in CSV that would read as formulas with an apostrophe")
    names: Literal["auto", "exact", "merge"] = option(
        "auto", "whether spellings such as 2 and 2.0 are two nodes or one; auto refuses to guess"
    )
    totals: Literal["auto", "drop", "keep"] = option("auto", "a matrix's row and column of sums")
    entries: Literal["auto", "weights", "positive", "marks"] = option(
        "auto", "take all entries as weights, only the positive ones, or as causal edge marks"
    )
    where: tuple[str, ...] = option((), "read only the edges with this COLUMN=VALUE", _CONDITIONS)
    ignore: tuple[str, ...] = option((), "leave out the edges with this COLUMN=VALUE", _CONDITIONS)
    select: tuple[str, ...] = option(
        (), "take only the graphs with this COORDINATE=VALUE", _CONDITIONS
    )
    name_by: Literal["position", "coordinates"] = option(
        "position", "name the graphs of a labelled stack as in weights/0, or as in weights/p01"
    )
    nan: Literal["error", "no-edge"] = option(
        "error", "what NaN off the diagonal of a matrix means"
    )
    pdag: bool = option(False, "read an undirected edge as a pair of edges, one each way")
    strict: bool = option(False, "make every warning about the reading an error")

    def __post_init__(self) -> None:
        check_choices(self)
        if (self.source_column is None) != (self.target_column is None):
            raise InputError("give both --source-column and --target-column, or neither")
        if self.unweighted and self.weight_column is not None:
            raise InputError("give either --unweighted or --weight-column, not both")
        if self.encoding is not None:
            check_encoding(self.encoding)
        # The class is frozen, so the normal forms are stored past its guard.
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _delimiter_character(self.delimiter))
        given = self.ignore_column
        columns = [given] if isinstance(given, str) else given
        object.__setattr__(self, "ignore_column", tuple(map(str, columns)))
        for name in "where", "ignore", "select":
            object.__setattr__(self, name, _conditions(name, getattr(self, name)))


def check_encoding(encoding: str) -> None:
    """Refuse a name that is no codec, or a codec such as ``hex`` that is not for text."""
    try:
        "a".encode(encoding)
    except (LookupError, UnicodeError):
        raise InputError(f"encoding {encoding!r} is not a text encoding") from None


def _delimiter_character(given: str) -> str:
    delimiter = _DELIMITER_NAMES.get(given, given)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise InputError(f"delimiter must be one character, tab or space: {delimiter!r}")
    return delimiter


def _conditions(name: str, given: Any) -> tuple[str, ...]:
    """Conditions as ``COLUMN=VALUE``, from such strings, from pairs or from a dict."""
    if given is None:
        return ()
    if isinstance(given, Mapping):
        given = given.items()
    elif isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    conditions = []
    for condition in given:
        if isinstance(condition, str) and condition.find("=") > 0:
            column, _, values = condition.partition("=")
        elif isinstance(condition, tuple | list) and len(condition) == 2:
            column, values = condition
        else:
            raise InputError(
                f"{name} takes COLUMN=VALUE, such as relation=is_a, and not {condition!r}"
            )
        for value in values if isinstance(values, list | tuple) else [values]:
            conditions.append(f"{str(column).strip()}={str(value).strip()}")
    return tuple(conditions)
