"""Compiled kernels on disk, which are used only while they are current and whole.

Numba's own cache stamps a kernel with its own file alone, and raises on a damaged file or a full
disk. This one keeps a file for each kernel, signature and build, in the folder that Numba chooses.
A file holds a checksum of stamp and code, and the code. Newer code replaces it in one rename, so
processes may share a folder, and upgrades do not fill it. A lock beside the file lets one
process compile while the others wait.
"""

import contextlib
import functools
import hashlib
import logging
import os
import threading
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from loram.core import numba_internals
from loram.core.kernel_stamp import description
from loram.errors import LoramWarning

logger = logging.getLogger(__name__)

_SEAL_SIZE = hashlib.sha256().digest_size
# For another process to compile a kernel. One that takes longer has probably been suspended.
_LONGEST_WAIT_SECONDS = 120
_has_warned = threading.Event()  # one warning a process is enough


class KernelCache:
    """The cache of one kernel. Numba calls ``load_overload`` and ``save_overload``."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._name = f"{kernel.__module__}.{kernel.__name__}"
        self._stamps: dict[Any, bytes] = {}
        self._locks: dict[Any, Any] = {}

    @property
    def cache_path(self) -> str:
        function = self._kernel.py_func
        return _folder_of(function.__globals__.get("__file__", function.__code__.co_filename))

    def has(self, signature: Any) -> bool:
        """Whether there is current and whole code for arguments of these types."""
        return self._read(signature) is not None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled code, or None if it must be compiled."""
        payload = self._read(signature)
        if payload is None:
            logger.info("compiling %s, since the cache has no current code for it", self._name)
            return None
        return numba_internals.deserialise(payload, context)

    def _read(self, signature: Any) -> bytes | None:
        try:
            content = self._file(signature).read_bytes()
        except OSError:
            return None
        payload = content[_SEAL_SIZE:]
        return payload if content[:_SEAL_SIZE] == self._seal(signature, payload) else None

    @contextlib.contextmanager
    def locked(self, signature: Any, *, wait: bool) -> Iterator[bool]:
        """Within the block, no other process that shares the folder compiles this signature.

        The lock only saves work, so the block also runs without it. It is then given False.
        """
        import filelock  # here, since only compiling needs it

        with contextlib.ExitStack() as stack:
            try:
                # Its holder may take it again. The operating system frees it if that is killed.
                lock = filelock.FileLock(self._file(signature).with_suffix(".lock"))
                lock = self._locks.setdefault(signature, lock)
                stack.enter_context(lock.acquire(_LONGEST_WAIT_SECONDS if wait else 0))
                is_held = True
            except OSError as error:  # also the end of the wait
                logger.debug("no lock on %s: %s", self._name, error)
                is_held = False
            yield is_held

    def save_overload(self, signature: Any, compiled: Any) -> None:
        payload = numba_internals.serialise(compiled)
        try:
            if payload is not None:
                _replace(self._file(signature), self._seal(signature, payload) + payload)
        except OSError as error:
            _warn_once(error)

    def _seal(self, signature: Any, payload: bytes) -> bytes:
        """A digest of the code and of what it was compiled from, so it fits only if both do."""
        if signature not in self._stamps:
            self._stamps[signature] = description(self._kernel, *signature).encode()
        return hashlib.sha256(self._stamps[signature] + payload).digest()

    def _file(self, signature: Any) -> Path:
        """The file of the code for this machine."""
        variant = repr((str(signature), numba_internals.build_settings(self._kernel.dispatcher)))
        digest = hashlib.sha256(variant.encode()).hexdigest()[:16]
        return Path(self.cache_path, f"{self._name}-{digest}.nbc")


@functools.cache
def _folder_of(module_file: str) -> str:
    try:
        return numba_internals.cache_folder(module_file)
    except RuntimeError as error:
        raise OSError(f"Numba found no writable folder for those of {module_file}") from error


def _replace(path: Path, content: bytes) -> None:
    """Write a file so that a reader sees all of it or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex[:16]}.tmp")
    try:
        partial.write_bytes(content)
        os.replace(partial, path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _warn_once(error: OSError) -> None:
    if _has_warned.is_set():
        return
    _has_warned.set()
    warnings.warn(
        f"could not save the compiled kernels ({error}), so the next process will compile them "
        "again; set NUMBA_CACHE_DIR to a writable folder with free space",
        LoramWarning,
        stacklevel=1,
    )
