"""A file or folder on disk or in an object store, with retries."""

import contextlib
import os
import re
import shutil
import stat
import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, TypeVar, cast

from loram import InputError
from loram.internal import described
from loram_storage.errors import StoreError
from loram_storage.io.parallel import together
from loram_storage.io.retries import retrying

T = TypeVar("T")
Details = dict[str, Any]
Url = str | os.PathLike[str]

PARTIAL = ".partial-"  # starts the name of a local file that is still being written
# With any other concurrency, s3fs asks for an object's size before it reads it.
_SETTINGS = {protocol: {"max_concurrency": 1} for protocol in ("s3", "s3a")}


def refuse_credentials(url: str) -> None:
    """Addresses end up in logs, tables and flow parameters."""
    if re.search(r"://([^/]*:[^@]*@|.*\?.*=)", url):
        raise InputError(
            f"a {url.partition('://')[0]}:// address holds a password or a query string; "
            "give credentials through the environment instead"
        )


@dataclass(frozen=True)
class Location:
    """An absolute path or a URL. Writes are atomic: a reader sees all of a file or none."""

    url: str

    @classmethod
    def of(cls, url: Url) -> "Location":
        text = os.fspath(url).removeprefix("file://")
        if not text:
            raise InputError("a path is empty")
        if "://" not in text:
            return cls(os.path.abspath(os.path.expanduser(text)))
        refuse_credentials(text)
        location = cls(text.rstrip("/"))
        location.filesystem()
        return location

    def __truediv__(self, name: str) -> "Location":
        return Location(f"{self.url.rstrip('/')}/{name}")

    def __str__(self) -> str:
        return self.url

    @property
    def name(self) -> str:
        return os.path.basename(self.url)

    @property
    def parent(self) -> "Location":
        return Location(os.path.dirname(self.url))

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    def is_loop(self) -> bool:
        """Whether this is a link to a folder that contains it."""
        if not (self.is_local and os.path.islink(self.url)):
            return False
        return any(os.path.samefile(self.url, above) for above in Path(self.url).parents)

    def filesystem(self) -> Any:
        import fsspec  # local files do without it

        protocol = "file" if self.is_local else self.url.partition("://")[0]
        try:
            return fsspec.filesystem(
                protocol, use_listings_cache=False, **_SETTINGS.get(protocol, {})
            )
        except ImportError as error:
            needed = "the extra: pip install 'loram[s3]'" if protocol in ("s3", "s3a") else error
            raise InputError(f"{self} needs {needed}") from None
        except ValueError:
            raise InputError(f"{self}: {protocol}:// is not a kind of store fsspec knows") from None

    def info(self) -> Details | None:
        """fsspec's ``type`` and ``size``, or None if nothing is here."""
        look = _stat if self.is_local else self.filesystem().info
        try:
            about = retrying("read", self.url, lambda: look(self.url))
            return None if about["type"] == "absent" else about
        except FileNotFoundError:
            return None

    def is_file(self) -> bool:
        return (self.info() or {}).get("type") == "file"

    def is_folder(self) -> bool:
        return (self.info() or {}).get("type") == "directory"

    def children(self) -> dict[str, bool]:
        """What a folder holds, by name, and whether each is a folder itself."""
        if not self.is_local:
            return {name: about["type"] == "directory" for name, about in self.details().items()}

        def listing() -> dict[str, bool]:
            with os.scandir(self.url) as entries:
                return {entry.name: entry.is_dir() for entry in entries}

        return self._listed(listing)

    def details(self) -> dict[str, Details]:
        """``children``, with what ``info`` would say of each."""
        if self.is_local:
            return {name: _stat(f"{self.url}/{name}") for name in self.children()}
        return self._below(lambda fs: {entry["name"]: entry for entry in fs.ls(self.url, True)})

    def everything(self) -> dict[str, Details]:
        """Each file at any depth, by its path from here. An object store lists 1,000 a request."""
        if not self.is_local:
            return self._below(lambda fs: fs.find(self.url, detail=True))
        found = {}
        for name, about in self.details().items():
            if about["type"] != "directory":
                found[name] = about
            elif not (self / name).is_loop():
                found |= {f"{name}/{k}": v for k, v in (self / name).everything().items()}
        return found

    def _below(self, listing: Callable[[Any], dict[str, Details]]) -> dict[str, Details]:
        fs = self.filesystem()
        here = fs._strip_protocol(self.url).rstrip("/")
        named = self._listed(lambda: listing(fs)).items()
        inside = ((path.removeprefix(here).strip("/"), about) for path, about in named)
        return {path: about for path, about in inside if path}

    def _listed(self, listing: Callable[[], dict[str, T]]) -> dict[str, T]:
        try:
            return dict(sorted(retrying("list", self.url, listing).items()))
        except FileNotFoundError:
            return {}

    def size(self) -> int:
        """Bytes in everything below."""
        return sum(about["size"] for about in self.everything().values())

    def read(self) -> bytes | None:
        def fetch() -> bytes:
            return (
                Path(self.url).read_bytes()
                if self.is_local
                else self.filesystem().cat_file(self.url)
            )

        try:
            return retrying("read", self.url, fetch)
        except FileNotFoundError:
            return None

    def write(self, data: bytes) -> None:
        self.parent.write_all({self.name: data})

    def write_all(self, files: Mapping[str, bytes]) -> None:
        """Write files below this folder, in no particular order."""
        pending = {(self / name).url: data for name, data in files.items()}

        def attempt() -> None:
            if not self.is_local:
                self.filesystem().pipe(pending)
                return
            for path in list(pending):
                _write_local(Path(path), pending[path])
                del pending[path]

        retrying("write", self.url if len(pending) > 1 else next(iter(pending)), attempt)

    @contextlib.contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        """For content too large for memory. On its way to an object store it waits on disk."""
        try:
            if self.is_local:
                with _replacing(Path(self.url)) as file:
                    yield file
                return
            with tempfile.NamedTemporaryFile() as copy:
                yield cast(BinaryIO, copy.file)
                copy.flush()
                retrying("write", self.url, lambda: self.filesystem().put_file(copy.name, self.url))
        except OSError as error:
            raise StoreError(f"could not write {self}: {described(error)}") from None

    def delete(self) -> None:
        """Remove a file, or a folder with all it holds."""

        def attempt() -> None:
            if not self.is_local:
                fs = self.filesystem()
                together(fs.rm_file, fs.find(self.url))  # rm would read brackets as a pattern
            elif os.path.isdir(self.url):
                shutil.rmtree(self.url)
            else:
                os.remove(self.url)

        with contextlib.suppress(FileNotFoundError):
            retrying("delete", self.url, attempt)

    @contextlib.contextmanager
    def on_disk(self) -> Iterator[str]:
        """The path of this file, or of a temporary copy if it is remote."""
        if self.is_local:
            yield self.url
            return
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "copy")
            retrying("read", self.url, lambda: self.filesystem().get_file(self.url, path))
            yield path


def _stat(path: str) -> Details:
    try:
        about = os.stat(path)
    except FileNotFoundError:  # as a link to nothing is
        return {"type": "absent", "size": 0}
    return {
        "type": "directory" if stat.S_ISDIR(about.st_mode) else "file",
        "size": about.st_size,
        "times": (about.st_mtime_ns, about.st_ctime_ns),
        "ino": about.st_ino,
    }


def _write_local(path: Path, data: bytes) -> None:
    with _replacing(path) as file:
        file.write(data)


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(PARTIAL + uuid.uuid4().hex)
    try:
        with open(partial, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        with contextlib.suppress(OSError):  # it is gone, or the error above says why not
            partial.unlink()
