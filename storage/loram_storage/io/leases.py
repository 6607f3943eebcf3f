"""Keeps ``prune`` and writers apart. Writers need no lock among themselves.

Each party writes its own lease and then looks at the others', so of two that start together at
least one sees the other. That needs no atomic create, which object stores do not all have.

A lease that is not renewed is revoked by whoever it stands in the way of. Its holder may only be
asleep, so it says what it is about to do, and then checks its lease, before each step that cannot
be undone. Either the check fails, or the other party finds what was said.
"""

import contextlib
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from loram_storage.errors import StoreError
from loram_storage.io.location import Location
from loram_storage.io.markers import MARKER
from loram_storage.io.retries import impatient
from loram_storage.io.sealed import group_metadata

_RENEWAL = 30.0  # seconds
_EXPIRY = 300.0
_HELD = ".held"  # written once, so that a late renewal cannot undo a revocation
_DOOMED = ".doomed"


@dataclass(frozen=True)
class Lease:
    where: Location
    doomed: set[str] = field(default_factory=set)  # packs that a revoked prune may yet delete

    def check(self) -> None:
        if (self.where / _HELD).info() is None:
            raise self.lost()

    def lost(self) -> StoreError:
        return StoreError(
            f"this process lost its lease on {self.where.parent.parent}, as happens after "
            f"{_EXPIRY / 60:.0f} minutes of silence, and the store may have been pruned or "
            "written to since; nothing was committed, so start it again"
        )

    def doom(self, packs: Iterable[str]) -> None:
        """Announce that these packs are about to be deleted."""
        (self.where / _DOOMED).write(json.dumps(sorted(packs)).encode())
        self.check()


@contextlib.contextmanager
def lease(root: Location, *, alone: bool = False) -> Iterator[Lease]:
    """Announce work on a store. ``alone`` also requires that nobody else is at work."""
    own, released = Lease(root / "leases" / uuid.uuid4().hex), threading.Event()
    holder = {"host": socket.gethostname(), "pid": os.getpid(), "alone": alone}

    def renew() -> None:
        (own.where / MARKER).write(group_metadata({**holder, "time": time.time()}))

    def keep_renewing() -> None:
        while not released.wait(_RENEWAL):
            with contextlib.suppress(StoreError):  # the work itself reports a failing store
                own.check()
                renew()

    def release() -> None:
        released.set()
        with contextlib.suppress(StoreError), impatient():  # it expires
            if renewer.ident:
                renewer.join(_RENEWAL / 6)
            own.where.delete()

    renewer = threading.Thread(target=keep_renewing, daemon=True)
    with contextlib.ExitStack() as stack:
        (own.where / _HELD).write(b"")
        stack.callback(release)
        holder["lock"] = stack.enter_context(_locked(own.where / _HELD))
        renew()
        renewer.start()
        for name, is_folder in own.where.parent.children().items():
            if is_folder and name != own.where.name:
                own.doomed.update(_pass(root, own.where.parent / name, alone))
        yield own


def _pass(root: Location, where: Location, alone: bool) -> list[str]:
    """Get past another's lease, or raise. Returns the packs that its holder doomed."""
    try:
        other = json.loads((where / MARKER).read() or b"")["attributes"]
        in_the_way, live = alone or other["alone"], _is_live(where, other)
    except (ValueError, KeyError, TypeError):  # its holder has yet to look, and will see ours
        in_the_way, live = alone, False
    if not in_the_way:
        return []
    if live:
        work = "pruning" if other["alone"] else "writing to"
        raise StoreError(
            f"process {other['pid']} on {other['host']} is {work} {root}; try again when it has "
            f"finished, or {_EXPIRY / 60:.0f} minutes after it died"
        )
    (where / _HELD).delete()
    doomed = (where / _DOOMED).read()
    if doomed is None:
        where.delete()
    else:  # the list stays, under a lease that is plainly over
        (where / MARKER).write(group_metadata({"alone": True, "time": 0}))
    return list(json.loads(doomed or b"[]"))


def _is_live(where: Location, holder: dict[str, Any]) -> bool:
    """A process id means nothing in another container, but a lock that has come free does."""
    if time.time() - holder["time"] >= _EXPIRY:
        return False
    with _locked(where / _HELD) as lock:
        return lock is None or lock != holder.get("lock")


@contextlib.contextmanager
def _locked(where: Location) -> Iterator[str | None]:
    """Lock a local file if that can be done at once, and name it as only this kernel would."""
    with contextlib.ExitStack() as stack:
        name = None
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            if where.is_local:
                file = stack.enter_context(open(where.url, "r+b"))
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                boot, about = Path("/proc/sys/kernel/random/boot_id"), os.fstat(file.fileno())
                name = f"{boot.read_text().strip()} {about.st_dev} {about.st_ino}"
        yield name
