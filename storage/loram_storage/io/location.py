"""A file or folder on disk or in a remote store, with retries.

What is local is done here. What is remote is done in ``remote.py``, which is imported only when
it is needed, since fsspec would slow down a command on local files.
"""

from __future__ import annotations

import contextlib
import errno
import functools
import os
import re
import shutil
import stat
import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TypeVar, cast

from loram import InputError, LoramError
from loram.internal import described
from loram_storage.errors import StoreError
from loram_storage.io.details import PARTIAL, Details, is_folder
from loram_storage.io.parallel import thread_map
from loram_storage.io.retries import retrying, store_address, without
from loram_storage.io.storage_options import ByAddress, current_options, secrets_in

if TYPE_CHECKING:
    from loram_storage.io.remote import AnyRemote

T = TypeVar("T")
Url = str | os.PathLike[str]

_DISK_WRITES = 4  # side by side, since each waits until its file is on the disk

# A password may hold a slash. But digits and a slash after the colon are a port and then a path.
_PASSWORD = re.compile(r"://[^/]*:(?!\d+/)[^@]*@")
_QUERY_STRING = re.compile(r"://.*\?.*=")


def refuse_credentials(url: str) -> None:
    """Refuse an address that may hold a secret, since addresses end up in logs and tables."""
    if _PASSWORD.search(url) or _QUERY_STRING.search(url):
        raise InputError(
            f"a {url.partition('://')[0]}:// address holds a password or a query string; "
            "give credentials through the environment or storage_options instead"
        )


@dataclass(frozen=True)
class Location:
    """An absolute path or a URL. Writes are atomic: a reader sees all of a file or none."""

    url: str
    options: ByAddress = field(default_factory=current_options, compare=False, repr=False)

    @classmethod
    def of(cls, url: Url) -> Location:
        """The location that a user means by ``url``. It is checked, but not looked at."""
        text = os.fspath(url).removeprefix("file://")
        if not text:
            raise InputError("a path is empty")
        if "://" not in text:
            return cls(os.path.abspath(os.path.expanduser(text)))

        from loram_storage.io.remote import check_protocol

        refuse_credentials(text)
        check_protocol(text)
        if not text.partition("://")[2].strip("/"):
            raise InputError(f"{text} names no bucket or host")
        return cls(text.rstrip("/"))

    def __truediv__(self, name: str) -> Location:
        return Location(f"{self.url.rstrip('/')}/{name}", self.options)

    def __str__(self) -> str:
        return self.url

    @property
    def name(self) -> str:
        return os.path.basename(self.url)

    @property
    def parent(self) -> Location:
        return Location(os.path.dirname(self.url), self.options)

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def is_on_web(self) -> bool:
        return self.url.startswith(("http://", "https://"))

    # Looking

    def info(self) -> Details | None:
        """What the store says of this file or folder, or None if nothing is here."""
        try:
            if self.is_local:
                return retrying("read", self.url, lambda: _stat(self.url))
            return self._remotely("read", lambda remote: remote.info())
        except FileNotFoundError:
            return None

    def is_file(self) -> bool:
        about = self.info()
        return about is not None and about["type"] == "file"

    def is_folder(self) -> bool:
        about = self.info()
        return about is not None and is_folder(about)

    def is_loop(self) -> bool:
        """Whether this is a link to a folder that contains it."""
        return self.is_local and _is_loop(self.url)

    def children(self) -> dict[str, bool]:
        """What a folder holds, sorted by name, and whether each is a folder itself."""
        if self.is_local:
            return _sorted_listing(lambda: retrying("list", self.url, lambda: _scan(self.url)))
        return {name: is_folder(about) for name, about in self.details().items()}

    def details(self) -> dict[str, Details]:
        """What a folder holds, sorted by name, with what ``info`` would say of each.

        A local link to nothing has the type "absent".
        """
        if self.is_local:
            return {name: _stat_or_absent(f"{self.url}/{name}") for name in self.children()}
        return _sorted_listing(lambda: self._remotely("list", lambda remote: remote.details()))

    def everything(self) -> dict[str, Details]:
        """Each file at any depth, by its path from here."""
        if not self.is_local:
            return _sorted_listing(
                lambda: self._remotely("list", lambda remote: remote.everything())
            )
        return retrying("list", self.url, lambda: dict(_walk(self.url)))

    def size(self) -> int:
        """Bytes in everything below."""
        return sum(about["size"] for about in self.everything().values())

    # Reading

    def read(self) -> bytes | None:
        """The file's content, or None if there is no such file."""
        try:
            if self.is_local:
                return retrying("read", self.url, Path(self.url).read_bytes)
            return self._remotely("read", lambda remote: remote.read())
        except FileNotFoundError:
            return None

    def read_part(self, start: int, end: int | None = None) -> bytes | None:
        """``content[start:end]`` of a remote file. A start below 0 takes no end."""
        try:
            return self._remotely("read", lambda remote: remote.read(start, end))
        except FileNotFoundError:
            return None

    @contextlib.contextmanager
    def on_disk(self) -> Iterator[str]:
        """Yield the path of this file, or of a temporary copy if it is remote."""
        if self.is_local:
            yield self.url
            return
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "copy")
            self._remotely("read", lambda remote: remote.download(path))
            yield path

    # Writing

    def write(self, data: bytes) -> None:
        self.parent.write_all({self.name: data})

    def write_all(self, files: Mapping[str, bytes]) -> None:
        """Write files below this folder, in no particular order."""
        if self.is_local:

            def write(name: str) -> None:
                path = Path((self / name).url)
                retrying("write", str(path), functools.partial(_write_local, path, files[name]))

            thread_map(write, files, _DISK_WRITES)
        elif files:
            # An error names the file if there is only one, and otherwise the folder.
            subject = self / next(iter(files)) if len(files) == 1 else self
            self._remotely("write", lambda remote: remote.write_all(files), subject)

    @contextlib.contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        """Yield a file, for content too large for memory. For a remote store it waits on disk."""
        try:
            if self.is_local:
                with _replacing(Path(self.url)) as file:
                    yield file
                return
            with tempfile.NamedTemporaryFile() as copy:
                yield cast(BinaryIO, copy.file)
                copy.flush()
                self._remotely("write", lambda remote: remote.upload(copy.name))
        except OSError as error:
            raise StoreError(f"could not write {self}: {described(error)}") from error

    def copy_to(self, target: Location) -> None:
        """Copy a file without holding it in memory. Within an S3 bucket, the server does it."""
        same_store = store_address(self.url) == store_address(target.url)
        try:
            if same_store and self.url.startswith("s3://"):
                self._remotely("copy", lambda remote: remote.copy_to(target.url))
                return
            with self.on_disk() as path, open(path, "rb") as source, target.writing() as copy:
                shutil.copyfileobj(source, copy)
        except FileNotFoundError as error:
            raise StoreError(f"could not copy {self} to {target}: it does not exist") from error

    def delete(self) -> None:
        """Remove a file, or a folder with all it holds, if it exists."""
        with contextlib.suppress(FileNotFoundError):
            if self.is_local:
                retrying("delete", self.url, lambda: _delete_local(self.url))
            else:
                self._remotely("delete", lambda remote: remote.delete())

    def _remotely(
        self, action: str, request: Callable[[AnyRemote], T], subject: Location | None = None
    ) -> T:
        """Make a request of the remote store, with retries. Messages name ``subject``, or this."""
        from loram_storage.io.remote import attempt

        url = (subject or self).url
        options = self.options.get(store_address(self.url), {})
        secrets = secrets_in(options)
        try:
            return retrying(action, url, lambda: attempt(self.url, options, request), secrets)
        except LoramError:
            raise
        except (ValueError, RuntimeError, TypeError) as error:
            # This is how clients refuse their settings, such as a malformed endpoint, a missing
            # account or an unknown option.
            if isinstance(error, TypeError) and not options:
                raise
            cause = without(secrets, described(error))
            raise StoreError(f"could not {action} {url}: {cause}") from None


def _sorted_listing(listing: Callable[[], dict[str, T]]) -> dict[str, T]:
    """A folder that does not exist holds nothing."""
    try:
        return dict(sorted(listing().items()))
    except FileNotFoundError:
        return {}


def _scan(folder: str) -> dict[str, bool]:
    with os.scandir(folder) as entries:
        return {entry.name: os.path.isdir(entry) for entry in entries}


def _walk(folder: str, prefix: str = "") -> Iterator[tuple[str, Details]]:
    """Each file below a local folder, by its path from there with ``prefix`` before it."""
    for name in _sorted_listing(lambda: _scan(folder)):
        path = f"{folder}/{name}"
        about = _stat_or_absent(path)
        if not is_folder(about):
            yield prefix + name, about
        elif not _is_loop(path):
            yield from _walk(path, f"{prefix}{name}/")


def _is_loop(path: str) -> bool:
    if not os.path.islink(path):
        return False
    return any(os.path.samefile(path, above) for above in Path(path).parents)


def _stat(path: str) -> Details:
    about = os.stat(path)
    return {
        "type": "directory" if stat.S_ISDIR(about.st_mode) else "file",
        "size": about.st_size,
        "times": (about.st_mtime_ns, about.st_ctime_ns),
        "ino": about.st_ino,
    }


def _stat_or_absent(path: str) -> Details:
    try:
        return _stat(path)
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.ELOOP):  # A link may lead to itself.
            raise
        return {"type": "absent", "size": 0}


def _delete_local(path: str) -> None:
    if os.path.isdir(path) and not os.path.islink(path):
        shutil.rmtree(path)
    else:
        os.remove(path)


def _write_local(path: Path, data: bytes) -> None:
    with _replacing(path) as file:
        file.write(data)


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a new file, which takes the name ``path`` once it is safely on the disk.

    A link is written through, and a file that is replaced hands on its mode.
    """
    if path.is_symlink():
        path = Path(os.path.realpath(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(PARTIAL + uuid.uuid4().hex)
    try:
        with open(partial, "wb") as file:
            with contextlib.suppress(FileNotFoundError):
                shutil.copymode(path, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        # After success it is gone. After a failure, the first error is the one worth raising.
        with contextlib.suppress(OSError):
            partial.unlink()
