"""Find the graphs in whatever the user points at."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import pyarrow as pa

from loram import InputError
from loram_storage.errors import DamagedError
from loram_storage.files.read.detect import SHARED_SUFFIXES, SUFFIXES, is_graph, split_name
from loram_storage.io.location import Details, Location, Url
from loram_storage.io.markers import CORPUS, DAGS, MARKER, RESULTS, ZARR_MARKERS, root_attributes
from loram_storage.sources.found import Found, Ref, from_table, of_corpus
from loram_storage.sources.memory import Held, Memory, Skipped

_ENDINGS = SUFFIXES | SHARED_SUFFIXES


@dataclass
class Listing:
    ignore: Location | None = None
    memory: Memory | None = None
    corpora: dict[str, pa.Table] = field(default_factory=dict)  # by their addresses
    found: list[Found] = field(default_factory=list)  # in files and other tools' stores
    skipped: Skipped = field(default_factory=list)

    def every(self) -> Iterator[Found]:
        for table in self.corpora.values():
            yield from from_table(table)
        yield from self.found

    def add(
        self, where: Location, prefix: str, files: Callable[[], Mapping[str, Details]],
        look: Callable[[], Held],
    ) -> None:  # fmt: skip
        held = self.memory.held(where, prefix, files(), look) if self.memory else look()
        self.found += held.found
        self.skipped += held.skipped


def list_sources(
    urls: Iterable[Url], ignore: Location | None = None, memory: Memory | None = None
) -> Listing:
    """What the sources hold. Reads listings and metadata, but no graph."""
    listing = Listing(ignore, memory)
    for where in dict.fromkeys(map(Location.of, urls)):
        info, found, skips = where.info(), len(listing.found), len(listing.skipped)
        if info is None:
            raise InputError(f"{where} does not exist")
        if info["type"] == "directory":
            _list_folder(where, "", listing)
        else:
            _list_file(where, "", info, listing)
        # An emptied corpus is a fact; an empty folder is more likely a wrong path or a lost mount.
        inside = (len(t) for url, t in listing.corpora.items() if url.startswith(f"{where}/"))
        if len(listing.found) == found and where.url not in listing.corpora and not any(inside):
            skipped = "".join(f"; {w} is {why}" for w, why in listing.skipped[skips:][:3])
            raise InputError(f"{where} holds no graph{skipped}")
    listing.found = list({(found.name, found.ref): found for found in listing.found}.values())
    return listing


def _list_folder(where: Location, prefix: str, listing: Listing, own_name: str = "") -> None:
    """A plain folder's name goes before its graphs' names, and a store's does not."""
    children = where.details()
    if not ZARR_MARKERS.isdisjoint(children):
        return _list_store(where, prefix, children, listing)
    if DAGS in children or where == listing.ignore:
        return listing.skipped.append((where.url, "an output folder of loram"))
    if {"packs", "catalogs"} <= children.keys():
        raise DamagedError(f"{where / MARKER} is missing")
    for name, about in children.items():
        if name.startswith((".", "~$", "__MACOSX")):
            continue
        child, is_folder = where / name, about["type"] == "directory"
        if is_folder and child.is_loop():
            listing.skipped.append((child.url, "a link to a folder above it"))
        elif is_folder:
            _list_folder(child, prefix + own_name, listing, f"{name}/")
        elif (suffix := split_name(name)[1]) in _ENDINGS or name.lower().endswith(".zip"):
            _list_file(child, prefix + own_name, about, listing, suffix in SHARED_SUFFIXES)
        else:
            listing.skipped.append((child.url, "a file whose ending is not a graph format's"))


def _list_file(
    where: Location, prefix: str, about: Details, listing: Listing, maybe: bool = False
) -> None:
    """``maybe`` is for an ending that other files have too, such as .json."""

    def look() -> Held:
        if maybe and not is_graph(where):
            return Held([], [(where.url, "a file that holds no graph")])
        stem, suffix = split_name(where.name)
        if suffix not in (".zip", ".zarr"):
            return Held([Found(prefix + stem, Ref("file", where.url))], [])
        from loram_storage.files.read.foreign_zarr import zip_prefix

        with where.on_disk() as path:
            if zip_prefix(path) is None:
                return Held([], [(where.url, "not a zipped zarr store")])
        return _foreign(where, prefix)

    listing.add(where, prefix, lambda: {"": about}, look)


def _list_store(
    where: Location, prefix: str, children: Mapping[str, Details], listing: Listing
) -> None:
    # zarr is imported only here and below, so that reading a plain file does without it.
    from loram_storage.stores.corpus import current_entries
    from loram_storage.stores.store import Store

    kind = root_attributes(where).get("format")
    if kind == RESULTS:
        listing.skipped.append((where.url, "a store of loram results"))
    elif kind == CORPUS:
        entries = current_entries(Store(where, CORPUS), "key", "slot", "nodes", "edges")
        listing.corpora[where.url] = of_corpus(where.url, entries)
    elif {"packs", "catalogs", "receipts"} <= children.keys():
        raise DamagedError(f"{where / MARKER} is damaged: it does not name a format")
    else:
        listing.add(where, prefix, where.everything, lambda: _foreign(where, prefix))


def _foreign(where: Location, prefix: str) -> Held:
    from loram_storage.files.read import foreign_zarr

    held = Held([], [])
    with foreign_zarr.opened(where) as root, foreign_zarr.named_errors(where.url):
        if root.attrs.get("format") in (CORPUS, RESULTS):
            raise InputError("it is a zipped store of loram's own; unpack it")
        for path, stack, skipped in foreign_zarr.walk(root):
            name = prefix + (path or source_name(where.url))
            if skipped:
                held.skipped.append((f"{where}/{path}".rstrip("/"), skipped))
            elif stack is None:
                held.found.append(Found(name, Ref("zarr", where.url, path)))
            else:
                refs = (Ref("zarr", where.url, path, i) for i in range(stack))
                held.found.extend(Found(f"{name}/{ref.slot}", ref) for ref in refs)
    return held


def source_name(url: str) -> str:
    return re.sub(r"(?i)(\.zarr)?(\.zip)?$", "", Location(url).name, count=1) or "graphs"
