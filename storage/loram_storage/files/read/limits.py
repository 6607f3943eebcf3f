"""How large a file may be."""

from collections.abc import Iterable
from zipfile import ZipInfo

from loram import InputError

MAX_BYTES = 2 * 2**30  # of a file or a dense array, after decompression
MAX_MARKUP_BYTES = 512 * 2**20  # of GraphML and xlsx, which are parsed an element at a time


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
