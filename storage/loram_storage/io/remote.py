"""Requests to the stores that fsspec reaches, with what is particular to each kind.

An object store has only files, and shows a file either whole or not at all. An FTP server has real
folders, and shows a file while it is being written. Nothing here retries; ``Location`` does.
"""

import contextlib
import ftplib
import posixpath
import uuid
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any, TypeVar

import fsspec

from loram import InputError
from loram_storage.io.details import PARTIAL, Details, is_folder
from loram_storage.io.faults import credentials_expired, s3_code
from loram_storage.io.parallel import thread_map
from loram_storage.io.retries import store_address
from loram_storage.io.storage_options import StorageOptions
from loram_storage.io.web import Web

T = TypeVar("T")


def check_protocol(url: str) -> None:
    """Refuse a kind of store that loram does not serve, or whose client is not installed."""
    protocol = url.partition("://")[0]
    if protocol not in _KINDS:
        raise InputError(
            f"{url}: loram does not serve {protocol}://, only s3://, gs://, abfs://, ftp:// and "
            "https://; mount that store, or copy from it, and give a path"
        )
    if _KINDS[protocol] is Web:
        return
    try:
        fsspec.get_filesystem_class(protocol)
    except ImportError as error:
        advice = "pip install 'loram[s3]'" if _KINDS[protocol] is S3 else error  # fsspec names it
        raise InputError(f"{url} needs a package: {advice}") from error


def attempt(url: str, options: StorageOptions, request: Callable[["AnyRemote"], T]) -> T:
    """Make a request once, of the file or folder at ``url``. Puts right what clients misreport."""
    check_protocol(url)  # a worker may lack a package that the driver has
    kind = _KINDS[url.partition("://")[0]]
    try:
        return request(kind(url, options))
    except EOFError as error:  # of ftplib
        raise ConnectionError("the server closed the connection") from error
    except OSError as error:
        if credentials_expired(error):
            # A worker outlives the run. It must look for credentials anew in the next one.
            fsspec.get_filesystem_class("s3").clear_instance_cache()
        if str(error).startswith("Forbidden") and kind is Remote:  # all that gcsfs leaves of a 403
            raise PermissionError(str(error)) from error
        if isinstance(error.__cause__, ftplib.error_temp):  # fsspec calls the file missing
            raise error.__cause__ from None
        raise


class Remote:
    """A remote file or folder. These methods suit an object store; subclasses adapt them."""

    settings: Mapping[str, Any] = {}

    def __init__(self, url: str, options: StorageOptions) -> None:
        # Only the address goes to fsspec, which takes the host, port, user or account from it. In
        # the rest of a URL it would give a meaning to "::", "#" and "?", which a name may hold.
        self.address = store_address(url)
        settings = {**options, **self.settings, "use_listings_cache": False}
        self.filesystem, root = fsspec.core.url_to_fs(f"{self.address}/", **settings)
        rest = url.removeprefix(self.address)
        self.path: str = root.rstrip("/") + rest if rest else root

    def info(self) -> Details:
        return _with_time(self.filesystem.info(self.path))

    def details(self) -> dict[str, Details]:
        """What the folder holds, by name."""
        entries = self.filesystem.ls(self.path, detail=True)
        return self._by_relative_path({entry["name"]: entry for entry in entries})

    def everything(self) -> dict[str, Details]:
        """Each file at any depth, by its path from here. A request lists 1,000 or so."""
        return self._by_relative_path(self.filesystem.find(self.path, detail=True))

    def read(self, start: int | None = None, end: int | None = None) -> bytes:
        data = self.filesystem.cat_file(self.path, start=start, end=end)
        is_from_end = start is not None and start < 0
        return data[start:] if is_from_end else data  # some servers then send the whole file

    def download(self, local_path: str) -> None:
        self.filesystem.get_file(self.path, local_path)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        self.filesystem.pipe({self._below(name): data for name, data in files.items()})

    def upload(self, local_path: str) -> None:
        self.filesystem.put_file(local_path, self.path)

    def copy_to(self, url: str) -> None:
        """Have the server copy this file, within its bucket."""
        self.filesystem.cp_file(self.path, url)

    def delete(self) -> None:
        # The filesystem's own `rm` would read brackets in a name as a pattern.
        thread_map(self.filesystem.rm_file, self.filesystem.find(self.path))

    def _below(self, name: str) -> str:
        return f"{self.path.rstrip('/')}/{name}"

    def _by_relative_path(self, entries: Mapping[str, Details]) -> dict[str, Details]:
        inside = {}
        for path, about in entries.items():
            relative = path.removeprefix(self.path.rstrip("/")).strip("/")
            if relative:  # a listing may include the folder itself
                inside[relative] = _with_time(about)
        return inside


def _with_time(about: Details) -> Details:
    """Add ``mtime`` where an FTP server gives the time, which it does under a name of its own."""
    whole_seconds = about.get("modify", "").partition(".")[0]
    if not whole_seconds.isdecimal():  # a server without the command MLSD gives only the minute
        return about
    written = datetime.strptime(whole_seconds, "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    return {**about, "mtime": written.timestamp()}


class S3(Remote):
    """S3, and the servers that imitate it.

    In S3 a folder is only the start of some files' names, and goes with the last of them. But
    SeaweedFS, with versioning on, goes on listing a folder that was emptied, and describes any
    folder as a file of no bytes and no ETag. There, a folder counts only if a file lies below it.
    """

    # With any other concurrency, s3fs asks for an object's size before it reads it.
    settings: Mapping[str, Any] = {"max_concurrency": 1}

    def info(self) -> Details:
        try:
            about = super().info()
        except OSError as error:
            if s3_code(error) in ("400", "403"):
                # The refusal of a HEAD request gives no reason. That of a listing does.
                self.filesystem.ls(self.path)
            raise
        if not _is_folder_posing_as_file(about):
            return about
        if not self.everything():
            raise FileNotFoundError(self.path)
        return {"name": about["name"], "type": "directory", "size": 0}

    def details(self) -> dict[str, Details]:
        listed = super().details()
        folders = [name for name, about in listed.items() if is_folder(about)]
        if not folders or not self._keeps_emptied_folders(example=folders[0]):
            return listed
        in_use = {path.partition("/")[0] for path in self.everything()}
        return {name: about for name, about in listed.items() if name in in_use}

    def _keeps_emptied_folders(self, example: str) -> bool:
        if self.address not in _buckets_asked:
            try:
                about = self.filesystem.info(self._below(example))
            except FileNotFoundError:  # it was deleted just now, so it tells nothing
                return False
            _buckets_asked[self.address] = _is_folder_posing_as_file(about)
        return _buckets_asked[self.address]


_buckets_asked: dict[str, bool] = {}  # whether each keeps emptied folders


def _is_folder_posing_as_file(about: Details) -> bool:
    """Even an empty file has an ETag."""
    return about["type"] == "file" and about["size"] == 0 and about.get("ETag") == '""'


class Azure(Remote):
    """Azure's Blob Storage and Data Lake Storage."""

    def read(self, start: int | None = None, end: int | None = None) -> bytes:
        if start is not None and start < 0:  # Azure counts no range from the end
            start = max(self.info()["size"] + start, 0)
        return super().read(start, end)


class Ftp(Remote):
    """FTP. A file is written under another name, and then renamed.

    fsspec shares no FTP connection, so each request has its own, and threads are safe.
    """

    def read(self, start: int | None = None, end: int | None = None) -> bytes:
        return super().read()[start:end]

    def download(self, local_path: str) -> None:
        self.info()  # FTP has one reply for "missing" and "forbidden", and this tells them apart
        super().download(local_path)

    def everything(self) -> dict[str, Details]:
        files = {about["name"]: about for about in self._walk(self.path) if not is_folder(about)}
        return self._by_relative_path(files)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        for name, data in files.items():
            with self._replacing(self._below(name)) as partial:
                self.filesystem.pipe_file(partial, data)

    def upload(self, local_path: str) -> None:
        with self._replacing(self.path) as partial:
            self.filesystem.put_file(local_path, partial)

    def delete(self) -> None:
        top = self.filesystem.info(self.path)
        below = list(self._walk(self.path)) if is_folder(top) else []
        for about in [*below, top]:
            remove = self.filesystem.rmdir if is_folder(about) else self.filesystem.rm_file
            remove(about["name"])

    def _walk(self, folder: str) -> Iterator[Details]:
        """All below a folder, deepest first. fsspec's `find` passes over what it fails to list."""
        with contextlib.suppress(FileNotFoundError):
            for about in self.filesystem.ls(folder, detail=True):
                if is_folder(about):
                    yield from self._walk(about["name"])
                yield about

    @contextlib.contextmanager
    def _replacing(self, path: str) -> Iterator[str]:
        """Yield a path to write to, and then give that file the name ``path``."""
        folder = posixpath.dirname(path)
        self._make_folder(folder)
        partial = posixpath.join(folder, PARTIAL + uuid.uuid4().hex)
        yield partial
        self.filesystem.mv(partial, path)

    def _make_folder(self, folder: str) -> None:
        """Other threads and workers may be making the same folders at the same time."""
        if self.filesystem.isdir(folder):
            return
        self._make_folder(posixpath.dirname(folder))
        try:
            self.filesystem.mkdir(folder, create_parents=False)
        except ftplib.error_perm:
            if not self.filesystem.isdir(folder):
                raise


AnyRemote = Remote | Web

_KINDS: dict[str, type[AnyRemote]] = {
    **dict.fromkeys(["s3", "s3a"], S3),
    **dict.fromkeys(["gs", "gcs"], Remote),
    **dict.fromkeys(["abfs", "abfss", "az"], Azure),
    **dict.fromkeys(["http", "https"], Web),
    "ftp": Ftp,
    "memory": Remote,  # fsspec's store within one process, with which users test
}
