"""Find the graphs in whatever the user points at."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from loram import InputError
from loram_storage.errors import DamagedError
from loram_storage.files.read.detect import SUFFIXES, split_name
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import CORPUS, DAGS, MARKER, RESULTS, ZARR_MARKERS, root_attributes


class Ref(NamedTuple):
    """Where a graph is."""

    kind: Literal["corpus", "zarr", "file"]
    url: str
    path: str | None = None  # a pack, a zarr node, or a part of a file; None for all its parts
    slot: int | None = None  # in the pack, or in a stack


class Found(NamedTuple):
    """A graph, or a file of them. Only a corpus knows digests and sizes without reading."""

    name: str
    ref: Ref
    digest: str = ""
    nodes: int = 0
    edges: int = 0
    error: str = ""
    remarks: str = ""


@dataclass
class Listing:
    found: list[Found] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)  # (what, why)


def list_sources(urls: Iterable[Url], ignore: Location | None = None) -> Listing:
    """What the sources hold. Reads listings and metadata, but no graph."""
    listing = Listing()
    for where in dict.fromkeys(map(Location.of, urls)):
        info, before = where.info(), (len(listing.found), len(listing.skipped))
        if info is None:
            raise InputError(f"{where} does not exist")
        if info["type"] == "directory":
            _list_folder(where, "", ignore, listing)
        else:
            _list_file(where, "", listing)
        # An emptied corpus is a fact; an empty folder is more likely a wrong path or a lost mount.
        if len(listing.found) == before[0] and root_attributes(where).get("format") != CORPUS:
            skipped = "".join(f"; {w} is {why}" for w, why in listing.skipped[before[1] :][:3])
            raise InputError(f"{where} holds no graph{skipped}")
    listing.found = list({(found.name, found.ref): found for found in listing.found}.values())
    return listing


def _list_folder(where: Location, prefix: str, ignore: Location | None, listing: Listing) -> None:
    children = where.children()
    if not ZARR_MARKERS.isdisjoint(children):
        return _list_store(where, prefix, listing)
    if DAGS in children or where == ignore:
        return listing.skipped.append((where.url, "an output folder of loram"))
    if {"packs", "catalogs"} <= children.keys():
        raise DamagedError(f"{where / MARKER} is missing")
    for name, is_folder in children.items():
        if name.startswith((".", "~$", "__MACOSX")):
            continue
        child = where / name
        if is_folder and child.is_loop():
            listing.skipped.append((child.url, "a link to a folder above it"))
        elif is_folder:
            is_store = not ZARR_MARKERS.isdisjoint(child.children())
            _list_folder(child, prefix if is_store else f"{prefix}{name}/", ignore, listing)
        elif split_name(name)[1] in SUFFIXES or name.lower().endswith(".zip"):
            _list_file(child, prefix, listing)
        else:
            listing.skipped.append((child.url, "a file whose ending is not a graph format's"))


def _list_file(where: Location, prefix: str, listing: Listing) -> None:
    stem, suffix = split_name(where.name)
    if suffix in (".zip", ".zarr"):
        from loram_storage.files.read.foreign_zarr import zip_prefix

        with where.on_disk() as path:
            if zip_prefix(path) is None:
                return listing.skipped.append((where.url, "not a zipped zarr store"))
        return _list_foreign(where, prefix, listing)
    listing.found.append(Found(prefix + stem, Ref("file", where.url)))


def _list_store(where: Location, prefix: str, listing: Listing) -> None:
    # zarr is imported only here and below, so that reading a plain file does without it.
    from loram_storage.stores.corpus import current_entries
    from loram_storage.stores.store import Store

    kind = root_attributes(where).get("format")
    if kind == RESULTS:
        listing.skipped.append((where.url, "a store of loram results"))
    elif kind == CORPUS:
        for e in current_entries(Store(where, CORPUS)).values():
            ref = Ref("corpus", where.url, e.pack, e.slot)
            listing.found.append(Found(e.name, ref, e.key, e.nodes, e.edges))
    elif {"packs", "catalogs", "receipts"} <= where.children().keys():
        raise DamagedError(f"{where / MARKER} is damaged: it does not name a format")
    else:
        _list_foreign(where, prefix, listing)


def _list_foreign(where: Location, prefix: str, listing: Listing) -> None:
    from loram_storage.files.read import foreign_zarr

    with foreign_zarr.opened(where) as root, foreign_zarr.named_errors(where.url):
        if root.attrs.get("format") in (CORPUS, RESULTS):
            raise InputError("it is a zipped store of loram's own; unpack it")
        for path, stack, skipped in foreign_zarr.walk(root):
            name = prefix + (path or source_name(where.url))
            if skipped:
                listing.skipped.append((f"{where}/{path}".rstrip("/"), skipped))
            elif stack is None:
                listing.found.append(Found(name, Ref("zarr", where.url, path)))
            else:
                refs = (Ref("zarr", where.url, path, i) for i in range(stack))
                listing.found += [Found(f"{name}/{ref.slot}", ref) for ref in refs]


def source_name(url: str) -> str:
    return re.sub(r"(?i)(\.zarr)?(\.zip)?$", "", Location(url).name, count=1) or "graphs"
