"""What corpora and results share: a versioned root, packs, and catalogs that commit them."""

import contextlib
import functools
import itertools
import uuid
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from loram import InputError, __version__
from loram.internal import Records
from loram_storage.errors import DamagedError, StoreError
from loram_storage.io.leases import Lease
from loram_storage.io.location import PARTIAL, Location
from loram_storage.io.markers import CORPUS, MARKER, RESULTS, root_attributes
from loram_storage.io.parallel import together
from loram_storage.io.retries import impatient
from loram_storage.io.sealed import Sealed, group_metadata, seal
from loram_storage.io.stamps import digest, tag
from loram_storage.stores.catalogs import Catalog, StoredArrays
from loram_storage.stores.packs import read_pack

VERSION = 1
_GROUPS = "packs", "catalogs", "receipts", "leases"
_DAMAGED = ".damaged"
_VOID = ".void"
_HARMLESS = PARTIAL, "lost+found", ".DS_Store"


def unique_id() -> str:
    """Sorts by time."""
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}-{uuid.uuid4().hex[:8]}"


def is_vacant(where: Location) -> bool:
    return all(name.startswith(_HARMLESS) for name in where.children())


class Store:
    def __init__(self, root: Location, kind: str) -> None:
        """Open a store of this kind and of a version that this release can read."""
        self.root, self.kind = root, kind
        found = root_attributes(root)
        if found.get("format") != kind:
            if root.info() is None:
                raise InputError(f"{root} does not exist")
            what = "a loram corpus" if kind == CORPUS else "a store of loram results"
            raise InputError(f"{root} is not {what}: its {MARKER} does not name format {kind}")
        if found.get("version") != VERSION:
            raise InputError(
                f"{root} has format version {found.get('version')}, and loram {__version__} reads "
                f"version {VERSION}; upgrade loram"
            )
        self.pack = functools.lru_cache(4)(self.read_pack)

    @classmethod
    def create(cls, root: Location, kind: str) -> "Store":
        """Open a store for writing, making it first if nothing is there."""
        if not root_attributes(root) and not root.is_file() and is_vacant(root):
            (root / MARKER).write(group_metadata({"format": kind, "version": VERSION}))
        store = cls(root, kind)
        markers = [root / group / MARKER for group in _GROUPS]
        for marker, content in zip(markers, together(Location.read, markers), strict=True):
            if content != group_metadata():
                marker.write(group_metadata())
        return store

    def read_pack(self, name: str, *fields: str) -> Records:
        """These fields, or else all. ``pack`` is the same with a cache."""
        with self._opened(name) as group:
            return read_pack(group, *fields)

    def verify_pack(self, name: str) -> int:
        """Check every object, and return the number of records."""
        with self._opened(name) as group:
            return int(group.fetch().attributes["records"])

    @contextlib.contextmanager
    def _opened(self, name: str) -> Iterator[Sealed]:
        """Damage is noted in the pack, since a run may judge it by its listing alone."""
        where = self.pack_location(name)
        try:
            yield Sealed(where)
        except DamagedError:
            with contextlib.suppress(StoreError), impatient():  # a reader may have no right to
                if self.kind == RESULTS and not where.is_local and (where / MARKER).info():
                    (where / _DAMAGED).write(b"")
            raise

    def pack_listings(self) -> dict[str, str]:
        """Each finished pack, with a digest of its objects' sizes and ETags.

        It is empty where the store has no ETags, or damage has been noted.
        """
        if self.root.is_local:
            finished = (
                n for n in self.names_in("packs") if (self.pack_location(n) / MARKER).info()
            )
            return dict.fromkeys(finished, "")
        packs: dict[str, dict[str, Any]] = {}
        for path, about in (self.root / "packs").everything().items():
            name, _, key = path.partition("/")
            packs.setdefault(name, {})[key] = tag(about) and [about["size"], tag(about)]
        return {
            name: digest(repr(held).encode()) if all(held.values()) and _DAMAGED not in held else ""
            for name, held in packs.items()
            if MARKER in held
        }

    def pack_location(self, name: str) -> Location:
        if "/" in name or "\\" in name or name.startswith("."):
            raise DamagedError(f"{self.root} names a pack outside itself: {name!r}")
        return self.root / "packs" / name

    def names_in(self, group: str) -> list[str]:
        return [name for name, is_folder in (self.root / group).children().items() if is_folder]

    def catalog_ids(self) -> list[str]:
        """The committed catalogs, oldest first. One with a receipt counts even if it is lost."""
        receipts, catalogs = self._traces()
        unconfirmed = [
            name for name, is_folder in catalogs.items() if is_folder and name not in receipts
        ]
        sealed = itertools.compress(unconfirmed, together(self._is_sealed, unconfirmed))
        committed = {*filter(receipts.get, receipts), *sealed}
        return sorted(name for name in committed if name + _VOID not in receipts)

    def _traces(self) -> list[dict[str, bool]]:
        return together(Location.children, [self.root / "receipts", self.root / "catalogs"])

    def void_unfinished(self) -> None:
        """Keep writers that have lost their lease from ever finishing the catalogs they began."""
        for name in set(self.names_in("catalogs")) - set(self.catalog_ids()):
            void = self.root / "receipts" / (name + _VOID)
            if void.info() is None:
                void.write(b"")
                if self._is_sealed(name):  # just now, and its writer may have missed the mark
                    void.delete()

    def _is_sealed(self, name: str) -> bool:
        return (self.root / "catalogs" / name / MARKER).info() is not None

    def next_id(self) -> str:
        """An id after every catalog's, whatever the clocks say."""
        known = itertools.chain(*self._traces())
        last = max((int(name[:8]) for name in known if name[:8].isdecimal()), default=0)
        return f"{last + 1:08}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:8]}"

    def catalog(self, name: str) -> Catalog:
        group = Sealed(self.root / "catalogs" / name)
        return Catalog(name, StoredArrays(group), group.attributes)

    def commit(self, catalog: Catalog, lease: Lease) -> None:
        seal(self.root / "catalogs" / catalog.id, catalog.arrays, catalog.attributes, lease.check)
        if (self.root / "receipts" / (catalog.id + _VOID)).read() is not None:
            raise lease.lost()
        # Without this second trace, a lost catalog would look like one that was never finished.
        (self.root / "receipts" / catalog.id / MARKER).write(group_metadata())

    def drop_catalog(self, name: str) -> None:
        (self.root / "receipts" / name).delete()
        drop_sealed(self.root / "catalogs" / name)


def drop_sealed(where: Location) -> None:
    """Marker first, so that an interrupted deletion looks like an unfinished write."""
    (where / MARKER).delete()
    where.delete()
