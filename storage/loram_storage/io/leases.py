"""Keeps ``prune`` and writers apart. Writers need no lock among themselves.

Each party writes its own lease and then looks at the others', so of two that start together at
least one sees the other. That needs no atomic create, which object stores do not all have.
"""

import contextlib
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from typing import Any

import psutil

from loram_storage.errors import StoreError
from loram_storage.io.location import Location
from loram_storage.io.markers import MARKER
from loram_storage.io.sealed import group_metadata

_RENEWAL = 30.0  # seconds
_EXPIRY = 300.0


@contextlib.contextmanager
def lease(root: Location, *, alone: bool = False) -> Iterator[Location]:
    """Announce work on a store. ``alone`` also requires that nobody else is at work."""
    own, released = root / "leases" / uuid.uuid4().hex, threading.Event()
    holder = {"host": socket.gethostname(), "pid": os.getpid(), "alone": alone}

    def renew() -> None:
        (own / MARKER).write(group_metadata({**holder, "time": time.time()}))

    def keep_renewing() -> None:
        while not released.wait(_RENEWAL):
            with contextlib.suppress(StoreError):  # the work itself reports a failing store
                renew()

    renew()
    renewer = threading.Thread(target=keep_renewing, daemon=True)
    renewer.start()
    try:
        for name, is_folder in own.parent.children().items():
            if is_folder and name != own.name:
                _check(root, own.parent / name, alone)
        yield own
    finally:
        released.set()
        renewer.join()
        with contextlib.suppress(StoreError):  # it expires
            own.delete()


def _check(root: Location, where: Location, alone: bool) -> None:
    try:
        other = json.loads((where / MARKER).read() or b"")["attributes"]
        live = _is_live(other)
    except (ValueError, KeyError, TypeError):
        return
    if live and (alone or other["alone"]):
        work = "pruning" if other["alone"] else "writing to"
        raise StoreError(
            f"process {other['pid']} on {other['host']} is {work} {root}; try again when it has "
            f"finished, or {_EXPIRY / 60:.0f} minutes after it died"
        )
    if not live and alone:
        where.delete()


def _is_live(holder: dict[str, Any]) -> bool:
    if holder["host"] == socket.gethostname() and not psutil.pid_exists(holder["pid"]):
        return False
    return bool(time.time() - holder["time"] < _EXPIRY)
