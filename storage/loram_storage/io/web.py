"""Files and zarr stores on a web server, which is only read.

HTTP has no listings. So a folder is known by its zarr metadata, an array's chunks by asking for
each key that its shape allows, and a group's members by consolidated metadata or an index page.
fsspec's client is not used, since it calls every failure "not found" and every folder a file.
"""

import contextlib
import functools
import itertools
import json
import math
import posixpath
import re
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn
from urllib.parse import quote, unquote

import httpx

from loram import InputError
from loram_storage.io.details import Details
from loram_storage.io.parallel import thread_map
from loram_storage.io.retries import store_address
from loram_storage.io.storage_options import StorageOptions

_METADATA = "zarr.json", ".zgroup", ".zarray", ".zattrs"
_MISSING = httpx.codes.NOT_FOUND, httpx.codes.GONE
# A server that takes no HEAD request answers with one of these.
_NO_HEAD = httpx.codes.FORBIDDEN, httpx.codes.METHOD_NOT_ALLOWED, httpx.codes.NOT_IMPLEMENTED
_LINK_TO_FOLDER = re.compile(r'href="(?:\./)?([^"/?#:.][^"/?#:]*)/"', re.IGNORECASE)
_MOST_CHUNKS = 1_000_000  # of one array; each takes a request in every run
_TIMEOUT_SECONDS = 60


class Refusal(OSError):
    """An answer of failure. It names no address, since one from a redirect may hold a secret."""

    def __init__(self, status: int) -> None:
        super().__init__(f"HTTP {status} {httpx.codes.get_reason_phrase(status)}")
        self.status = status


class Web:
    """A file or a zarr node on a web server. It has the methods of ``Remote``."""

    def __init__(self, url: str, options: StorageOptions) -> None:
        if options.keys() - {"headers"}:
            raise InputError(f"{url}: of storage_options, a web server takes only 'headers'")
        self._url = url
        self._options = options

    def info(self) -> Details:
        about = self._head()
        if about is not None:
            return about
        is_marker = posixpath.basename(self._url) in _METADATA
        if is_marker or not self._files(_METADATA):
            raise FileNotFoundError(self._url)
        return {"type": "directory", "size": 0}

    def details(self) -> dict[str, Details]:
        """Only the metadata of a zarr node, which is all that can be had cheaply."""
        files = self._files(_METADATA)
        if not files:
            raise InputError(
                f"{self._url} is no zarr store, and HTTP lists no folder; give each file's address"
            )
        return files

    def everything(self) -> dict[str, Details]:
        return self._walk(self._consolidated())

    def read(self, start: int | None = None, end: int | None = None) -> bytes:
        headers = {}
        if start is not None:
            last = "" if end is None else end - 1
            headers["Range"] = f"bytes={start}" if start < 0 else f"bytes={start}-{last}"
        with self._request("GET", headers) as response:
            self._check(response)
            content = response.read()
        is_cut = response.status_code == httpx.codes.PARTIAL_CONTENT
        return content if is_cut else content[start:end]

    def download(self, local_path: str) -> None:
        with self._request("GET") as response, open(local_path, "wb") as file:
            self._check(response)
            file.writelines(response.iter_bytes())

    def _refuse_writing(self, *_: object) -> NoReturn:
        raise InputError(f"cannot write to {self._url}: loram only reads from a web server")

    write_all = upload = copy_to = delete = _refuse_writing

    # Requests

    def _at(self, url: str) -> "Web":
        return Web(url, self._options)

    def _request(
        self, method: str, headers: dict[str, str] | None = None
    ) -> contextlib.AbstractContextManager[httpx.Response]:
        address = store_address(self._url)
        url = address + quote(self._url.removeprefix(address), safe="/%:@=,+")
        all_headers = {**self._options.get("headers", {}), **(headers or {})}
        return _client().stream(method, url, headers=all_headers)

    def _check(self, response: httpx.Response) -> None:
        if response.status_code in _MISSING:
            raise FileNotFoundError(self._url)
        if not response.is_success:
            raise Refusal(response.status_code)

    def _head(self) -> Details | None:
        """What the server says is here. A size that it does not give is 0."""
        with self._request("HEAD") as response:
            response.read()  # which frees the connection for the next request
        if response.status_code in _NO_HEAD:
            with self._request("GET") as response:
                pass
        if response.status_code in _MISSING:
            return None
        if response.url.path.endswith("/"):  # where a server sends a request for a folder
            return {"type": "directory", "size": 0}
        self._check(response)
        headers = response.headers
        # Neither is a digest of the content: most servers make the ETag from the time and the size.
        validators = headers.get("ETag", "") + headers.get("Last-Modified", "")
        size = int(headers.get("Content-Length", 0))
        return {"type": "file", "size": size, "validators": validators}

    def _files(self, names: Iterable[str]) -> dict[str, Details]:
        """Those of these files below that exist."""
        names = list(names)
        answers = thread_map(lambda name: self._at(f"{self._url}/{name}")._head(), names)
        return {name: about for name, about in zip(names, answers, strict=True) if about}

    def _json(self, name: str) -> dict[str, Any]:
        """A metadata file below. What is wrong with one is for the store's reader to say."""
        try:
            document = json.loads(self._at(f"{self._url}/{name}").read())
        except (FileNotFoundError, ValueError):
            return {}
        return document if isinstance(document, dict) else {}

    # Listing a zarr store

    def _walk(self, consolidated: set[str] | None) -> dict[str, Details]:
        files = self._files(_METADATA)
        if not files:
            return {}
        document = self._json("zarr.json" if "zarr.json" in files else ".zarray")
        if "shape" in document:
            return files | self._files(_chunk_keys(self._url, document))
        if ".zgroup" in files or document.get("node_type") == "group":
            for name in self._members(consolidated):
                inside = self._at(f"{self._url}/{name}")._walk(consolidated)
                files |= {f"{name}/{path}": about for path, about in inside.items()}
        return files

    def _consolidated(self) -> set[str] | None:
        """The address of each node that the metadata of this group, or of one above, names."""
        document = self._json("zarr.json")
        paths = None
        if document.get("consolidated_metadata"):
            paths = list(document["consolidated_metadata"].get("metadata", {}))
        elif keys := self._json(".zmetadata").get("metadata"):
            paths = [posixpath.dirname(key) for key in keys]
        is_node = document or self._files(_METADATA)
        is_root = self._url == store_address(self._url) or self._url.endswith(".zarr")
        above = None
        if is_node and not is_root:
            above = self._at(posixpath.dirname(self._url))._consolidated()
        if paths is None:
            return above
        return {f"{self._url}/{path}" for path in paths if path} | (above or set())

    def _members(self, consolidated: set[str] | None) -> list[str]:
        """A group's members. An index page counts too, since consolidated metadata may be stale."""
        linked = self._linked_folders()
        if linked is None and consolidated is None:
            raise InputError(
                f"the server does not list the group {self._url}, and its metadata is not "
                "consolidated; give the address of an array, or run zarr.consolidate_metadata"
            )
        inside = [url for url in consolidated or () if posixpath.dirname(url) == self._url]
        names = {*map(posixpath.basename, inside), *(linked or ())}
        return sorted(names - {"", ".", ".."})

    def _linked_folders(self) -> list[str] | None:
        with self._at(f"{self._url}/")._request("GET") as response:
            if response.status_code in (*_MISSING, httpx.codes.FORBIDDEN):
                return None
            self._check(response)
            response.read()
        return [unquote(link) for link in _LINK_TO_FOLDER.findall(response.text)]


def _chunk_keys(url: str, document: dict[str, Any]) -> Iterator[str]:
    """Every key that a chunk of this array, or a shard, can have."""
    import zarr
    from zarr.storage import MemoryStore, StorePath

    try:
        array = zarr.Array.from_dict(StorePath(MemoryStore()), document)
        sizes = zip(array.shape, array.shards or array.chunks, strict=True)
        grid = [math.ceil(length / size) if length else 0 for length, size in sizes]
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError):
        return  # the store's reader fails on the same metadata, and says why
    if math.prod(grid) > _MOST_CHUNKS:
        raise InputError(
            f"{url} has over {_MOST_CHUNKS:,} chunks, and HTTP needs a request to find each; "
            "give the address of another array, or that of the bucket"
        )
    yield from map(array.metadata.encode_chunk_key, itertools.product(*map(range, grid)))


@functools.cache
def _client() -> httpx.Client:
    # The sizes and ranges of a compressed answer would not be the file's.
    headers = {"Accept-Encoding": "identity"}
    return httpx.Client(headers=headers, follow_redirects=True, timeout=_TIMEOUT_SECONDS)
