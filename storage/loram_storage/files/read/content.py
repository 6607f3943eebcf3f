"""A file's bytes, decompressed if they are gzipped."""

import gzip
import io
import os
import zlib

from loram_storage.errors import Unreadable
from loram_storage.files.read.failures import damaged_on
from loram_storage.files.read.limits import check_bytes
from loram_storage.io.location import Location

_GZIP_MAGIC = b"\x1f\x8b"
# The size limit is checked after each block of this many bytes.
_BLOCK_BYTES = 2**24


def file_content(where: Location) -> bytes:
    """All of a file, unless that is more than the limit."""
    if where.is_local and os.path.islink(where.url) and not os.path.exists(where.url):
        raise Unreadable("it is a link to nothing, or to itself")
    info = where.info()
    if info and info["size"] == 0 and where.is_on_web:  # the server may not tell the size
        with where.on_disk() as path:
            return file_content(Location(path))
    check_bytes(info["size"] if info else 0)
    data = where.read()
    if data is None:
        raise Unreadable("no such file")
    return _decompress(data) if data.startswith(_GZIP_MAGIC) else data


def _decompress(data: bytes) -> bytes:
    content = io.BytesIO()
    errors = (gzip.BadGzipFile, zlib.error, EOFError)
    with damaged_on(errors, "gzip data"), gzip.open(io.BytesIO(data)) as stream:
        while block := stream.read(_BLOCK_BYTES):
            content.write(block)
            check_bytes(content.tell())
    return content.getvalue()
