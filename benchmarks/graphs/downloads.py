"""The files in a folder of downloads, at any depth and inside zip archives."""

import contextlib
import functools
import gzip
import io
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from benchmarks.graphs.manifest import Entry

# What reading a damaged file, or one of another kind, can raise.
UNREADABLE = OSError, EOFError, ValueError, KeyError, OverflowError, zipfile.BadZipFile, zlib.error
_DEPTH = 2  # a repository's zip may hold the zip of a data set


@dataclass(frozen=True)
class Download:
    name: str  # from the folder of downloads, through any archives
    stored: Callable[[], bytes]

    def read(self) -> bytes:
        data = self.stored()
        # By content, since a browser may unpack a .gz and keep its name.
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data

    def may_be(self, entry: Entry) -> bool:
        pattern = entry.member or f"*/{Path(entry.path).name.removesuffix('.gz')}"
        return fnmatchcase(f"/{self.name}".lower().removesuffix(".gz"), pattern.lower())


@contextlib.contextmanager
def open_downloads(folder: Path) -> Iterator[list[Download]]:
    with contextlib.ExitStack() as archives:
        files = (
            Download(path.relative_to(folder).as_posix(), path.read_bytes)
            for path in sorted(folder.rglob("*"))
            if path.is_file()
        )
        yield [found for file in files for found in _unpacked(file, archives, _DEPTH)]


def _unpacked(file: Download, archives: contextlib.ExitStack, depth: int) -> Iterator[Download]:
    if not (depth and file.name.lower().endswith(".zip")):
        yield file
        return
    try:
        archive = archives.enter_context(zipfile.ZipFile(io.BytesIO(file.stored())))
    except UNREADABLE as error:
        print(f"Skipped {file.name}: {error}. Download it again.", file=sys.stderr)
        return
    for member in archive.infolist():
        if not member.is_dir():
            read = functools.partial(archive.read, member)
            inner = Download(f"{file.name}/{member.filename}", read)
            yield from _unpacked(inner, archives, depth - 1)
