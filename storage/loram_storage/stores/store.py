"""What corpora and results share: a versioned root, packs, and catalogs that commit them."""

import functools
import uuid
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from loram import InputError, __version__
from loram_storage.errors import DamagedError
from loram_storage.io.leases import Lease
from loram_storage.io.location import PARTIAL, Location
from loram_storage.io.markers import CORPUS, MARKER, root_attributes
from loram_storage.io.sealed import TEXT, Sealed, group_metadata, seal
from loram_storage.stores.packs import Pack

VERSION = 1
_GROUPS = "packs", "catalogs", "receipts", "leases"
_VOID = ".void"
_HARMLESS = PARTIAL, "lost+found", ".DS_Store"


class Entry(NamedTuple):
    """A catalog's row. Without a pack, the graph was removed from a corpus or failed in a run."""

    name: str
    key: str = ""
    pack: str = ""
    slot: int = 0
    nodes: int = 0
    edges: int = 0
    error: str = ""


class Catalog(NamedTuple):
    id: str
    entries: list[Entry]
    attributes: dict[str, Any]
    gone: list[str]  # in a run: the names that the run before it had, and it has not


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
        self.pack = functools.lru_cache(4)(lambda name: Pack(self.pack_location(name)))

    @classmethod
    def create(cls, root: Location, kind: str) -> "Store":
        """Open a store for writing, making it first if nothing is there."""
        if not root.is_file() and is_vacant(root):
            (root / MARKER).write(group_metadata({"format": kind, "version": VERSION}))
        store = cls(root, kind)
        for group in _GROUPS:
            if (root / group / MARKER).read() != group_metadata():
                (root / group / MARKER).write(group_metadata())
        return store

    def pack_location(self, name: str) -> Location:
        if "/" in name or "\\" in name or name.startswith("."):
            raise DamagedError(f"{self.root} names a pack outside itself: {name!r}")
        return self.root / "packs" / name

    def names_in(self, group: str) -> list[str]:
        return [name for name, is_folder in (self.root / group).children().items() if is_folder]

    def catalog_ids(self) -> list[str]:
        """The committed catalogs, oldest first. One with a receipt counts even if it is lost."""
        receipts = (self.root / "receipts").children()
        unconfirmed = set(self.names_in("catalogs")) - receipts.keys()
        committed = {*filter(receipts.get, receipts), *filter(self._is_sealed, unconfirmed)}
        return sorted(name for name in committed if name + _VOID not in receipts)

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
        known = [*self.names_in("catalogs"), *self.names_in("receipts")]
        last = max((int(name[:8]) for name in known if name[:8].isdecimal()), default=0)
        return f"{last + 1:08}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:8]}"

    def catalog(self, name: str) -> Catalog:
        group = Sealed(self.root / "catalogs" / name)
        columns = [group[field].tolist() for field in Entry._fields]
        entries = list(map(Entry._make, zip(*columns, strict=True)))
        return Catalog(name, entries, group.attributes, group["gone"].tolist())

    def commit(self, catalog: Catalog, lease: Lease) -> None:
        arrays = {"gone": np.array(catalog.gone, TEXT)}
        for i, (field, kind) in enumerate(Entry.__annotations__.items()):
            values = [entry[i] for entry in catalog.entries]
            arrays[field] = np.array(values, TEXT if kind is str else np.int64)
        seal(self.root / "catalogs" / catalog.id, arrays, catalog.attributes, lease.check)
        if (self.root / "receipts" / (catalog.id + _VOID)).info():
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


def by_pack(entries: Sequence[Entry]) -> Mapping[str, list[Entry]]:
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.pack:
            groups.setdefault(entry.pack, []).append(entry)
    return groups
