"""How large a file may be."""

from loram import InputError

MAX_BYTES = 2 * 2**30  # of a file or a dense array, after decompression
MAX_MARKUP_BYTES = 512 * 2**20  # of the formats that are parsed an element or a line at a time
MAX_DEPTH = 100  # of subgraphs, lists and cells inside one another
MAX_COLUMNS = 2**15  # a square matrix of this width fills the largest file that is read
_MAX_IMPLIED = 10**6  # nodes or edges beyond one for each character of the file


def check_bytes(size: int, limit: int | None = None) -> None:
    """Refuse content that is larger than ``limit``, or else than ``MAX_BYTES``."""
    limit = limit or MAX_BYTES
    if size > limit:
        raise InputError(
            f"it holds more than the limit of {limit // 2**20:,} MiB, decompressed; split it, or "
            "store the graph in sparse form"
        )


def check_depth(depth: int) -> None:
    """Refuse nesting that would exhaust Python's stack."""
    if depth > MAX_DEPTH:
        raise InputError(f"it is nested deeper than the limit of {MAX_DEPTH} levels; flatten it")


def check_columns(count: int, place: str) -> None:
    """Refuse a table that is too wide, naming the ``place`` where that shows."""
    if count > MAX_COLUMNS:
        raise InputError(
            f"{place} has {count:,} columns; the limit is {MAX_COLUMNS:,}. Store a graph of that "
            "size as an edge list, with one edge a row"
        )


def check_implied(count: int, what: str, file_size: int) -> None:
    """Refuse a few bytes that stand for more nodes or edges than memory should have to hold."""
    if count > _MAX_IMPLIED + file_size:
        raise InputError(
            f"it implies {count:,} {what} without listing them; the limit is {_MAX_IMPLIED:,} and "
            "one more for each character of the file, so list them"
        )
