"""A store that gives zarr whatever a function reads. It neither writes nor lists."""

import asyncio
from collections.abc import Callable
from typing import Any, NoReturn

from zarr.abc.store import ByteRequest, Store, SuffixByteRequest

# Takes a key, and the start and the end of a slice. An object that is absent gives None.
ReadPart = Callable[[str, int, int | None], bytes | None]


class ReadingStore(Store):
    supports_writes = False
    supports_deletes = False
    supports_listing = False

    def __init__(self, read: ReadPart) -> None:
        super().__init__(read_only=True)
        self._read = read

    def __eq__(self, other: object) -> bool:
        return other is self

    async def get(self, key: str, prototype: Any, byte_range: ByteRequest | None = None) -> Any:
        if isinstance(byte_range, SuffixByteRequest):
            start = -byte_range.suffix
        else:
            start = getattr(byte_range, "start", getattr(byte_range, "offset", 0))
        data = await asyncio.to_thread(self._read, key, start, getattr(byte_range, "end", None))
        return None if data is None else prototype.buffer.from_bytes(data)

    def _unsupported(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise NotImplementedError

    get_partial_values = exists = set = delete = list = list_prefix = list_dir = _unsupported
