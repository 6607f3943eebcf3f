"""How large a file may be."""

from collections.abc import Iterable
from zipfile import ZipInfo

from loram import InputError

MAX_BYTES = 2 * 2**30  # of a file or a dense array, after decompression
MAX_MARKUP_BYTES = 512 * 2**20  # of the formats that are parsed an element or a line at a time
MAX_DEPTH = 100  # of subgraphs, lists and cells inside one another
_IMPLIED = 10**6


def check_bytes(size: int, limit: int | None = None) -> None:
    limit = limit or MAX_BYTES
    if size > limit:
        raise InputError(
            f"it holds more than the limit of {limit // 2**20:,} MiB, decompressed; split it, or "
            "store the graph in sparse form"
        )


def check_archive(members: Iterable[ZipInfo], limit: int | None = None) -> None:
    """zipfile never yields more than a member declares, so the declared sizes can be trusted."""
    check_bytes(sum(member.file_size for member in members), limit)


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"it is nested deeper than the limit of {MAX_DEPTH} levels; flatten it")


def check_implied(count: int, what: str, size: int) -> None:
    """A few bytes can stand for any number of nodes or edges, which memory would have to hold."""
    if count > _IMPLIED + size:
        raise InputError(
            f"it implies {count:,} {what} without listing them; the limit is {_IMPLIED:,} and one "
            "more for each character of the file, so list them"
        )
