"""Digests of content, and stamps: what a listing says that changes whenever the content does."""

import hashlib
from collections.abc import Mapping

from loram_storage.io.location import Details

_TAGS = "ETag", "etag", "md5Hash"
_TIMES = "times", "LastModified", "last_modified", "mtime", "updated"
# A file system's clock moves in ticks of a few milliseconds, or at worst of two seconds.
_FINE, _COARSE = 0.05, 2.05


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def tag(about: Details) -> str | None:
    """The store's own digest of the content."""
    return next((str(about[key]) for key in _TAGS if about.get(key)), None)


def stamp(files: Mapping[str, Details]) -> str | None:
    """None if the store tells too little. A local file's change time cannot be set back."""
    parts = []
    for path, about in files.items():
        time = next((str(about[key]) for key in _TIMES if about.get(key)), None)
        if not (time or tag(about)):
            return None
        parts.append((path, about["size"], time, tag(about), about.get("ino")))
    return repr(parts)


def tick(about: Details) -> float:
    """For how many seconds after a listing an edit could leave the stamp as it is."""
    if tag(about):
        return 0.0
    return _FINE if about.get("times", (0, 0))[1] % 10**9 else _COARSE
