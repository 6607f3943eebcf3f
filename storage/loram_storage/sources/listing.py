"""Find the corpora, zarr stores and graph files in whatever the user points at."""

import contextlib
import os
import time
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from loram import InputError, __version__
from loram.internal import ReadOptions
from loram_storage.errors import DamagedError
from loram_storage.files.read import detect
from loram_storage.files.read.detect import SHARED_SUFFIXES, SUFFIXES, split_name
from loram_storage.files.read.parts import dataset_parts
from loram_storage.files.read.stacks.model import NotAStore
from loram_storage.files.write.ledger import exported_parts
from loram_storage.io import stamps
from loram_storage.io.details import Details
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import (
    CORPUS,
    EXPORT_MARKER,
    MARKER,
    RESULTS,
    ZARR_MARKERS,
    is_output_folder,
    root_attributes,
)
from loram_storage.stores.stacks import Block, Stack

# How the names start of hidden files, of Office's lock files, and of a folder in macOS's archives.
_HIDDEN = ".", "~$", "__MACOSX"
_OF_NO_DATA = *_HIDDEN, "lost+found"
# So many skipped things are named in the error about a source without a graph.
_SKIPPED_IN_ERROR = 3
# What a file turned out to be whose ending other files have too, such as .json or .zip.
_GRAPH = "graph"
_OTHER = "other"
# The reading options that would change a graph.
_CHANGING = (
    *("where", "ignore", "transpose", "unweighted", "entries", "names", "totals"),
    *("source_column", "weight_column", "graph_column", "winner_column"),
)
_DEFAULTS = ReadOptions()


@dataclass(frozen=True)
class GraphFile:
    """A file of one or more graphs."""

    url: str
    name: str  # of its graph, or what the names of its graphs start with
    size: int
    stamp: str | None  # changes whenever the file does; None if the store cannot tell
    local_state: str | None = None  # what the disk said of it when it was listed
    is_folder: bool = False  # of parts that are one table

    def is_as_listed(self) -> bool:
        """A link can be switched and back. A remote file never gets its old stamp again."""
        if self.local_state is None:
            return True
        where = Location(self.url)
        about = where.info()
        if about is not None and self.is_folder:
            return stamps.stamp(dataset_parts(where, where.details())) == self.local_state
        return about is not None and stamps.stamp({"": about}) == self.local_state


@dataclass
class Listing:
    """What some sources hold."""

    corpora: list[str] = field(default_factory=list)
    files: list[GraphFile] = field(default_factory=list)
    stacks: list[Stack] = field(default_factory=list)  # in other tools' zarr stores
    blocks: list[Block] = field(default_factory=list)  # of those stacks
    skipped: list[tuple[str, str]] = field(default_factory=list)  # what, and why
    # The folders with graphs, the arrays with chunks, and the files that only their content shows
    # to be graphs. Those of the last listing that have nothing now are `emptied`, with their state.
    holders: set[str] = field(default_factory=set)
    emptied: dict[str, str] = field(default_factory=dict)
    # What spares the next listing from opening the same things again.
    remembered: dict[str, str] = field(default_factory=dict)
    # A file's clock moves in ticks. Before this time, an edit might leave its stamp as it is.
    stamps_hold_from: float = 0.0
    truth_state: str = ""  # in a run with a truth, changes whenever that may have

    @property
    def pieces(self) -> list[GraphFile | Block]:
        """The files and blocks by their addresses. One that two sources list alike stands once."""
        pieces: dict[tuple[str, str, str], GraphFile | Block] = {}
        for file in self.files:
            pieces[file.url, file.name, ""] = file
        for block in self.blocks:
            pieces[block.stack.url, block.stack.name, block.key] = block
        return [pieces[key] for key in sorted(pieces, key=lambda key: key[0])]

    @property
    def places(self) -> list[str]:
        """The address of each corpus, file and stack."""
        files = [file.url for file in self.files]
        return [*self.corpora, *files, *(stack.place for stack in self.stacks)]

    def skip_warnings(self) -> list[str]:
        """A line for each thing that was skipped."""
        return [f"skipped {what}: {why}" for what, why in self.skipped]

    def wait_for_clock(self) -> None:
        """Return once any edit of a listed file is sure to change its stamp."""
        time.sleep(max(0.0, self.stamps_hold_from - time.monotonic()))


def refuse_conditions(stores: Iterable[Url], options: ReadOptions) -> None:
    """Refuse the options that would change a graph, for loram's own stores."""
    store = next(iter(stores), None)
    changed = [name for name in _CHANGING if getattr(options, name) != getattr(_DEFAULTS, name)]
    if store is not None and changed:
        raise InputError(
            f"--{changed[0].replace('_', '-')} concerns the reading of files, and {store} keeps "
            "only graphs and their weights; pass it when the files are read, as by loram ingest"
        )


def require_utf8(paths: Iterable[str]) -> None:
    """A file system may allow any bytes in a name, but loram's stores hold only text."""
    for path in paths:
        try:
            path.encode()
        except UnicodeEncodeError:
            shown = os.fsencode(path).decode(errors="backslashreplace")
            raise InputError(f"the name {shown} is not in UTF-8; rename it") from None


def list_sources(
    urls: Iterable[Url],
    options: ReadOptions,
    ignore: Location | None = None,
    remembered: Mapping[str, str] | None = None,
    held: Collection[str] = (),
) -> Listing:
    """What the sources hold, but for the folder ``ignore``. Reads metadata, but no graph.

    ``remembered`` and ``held`` are the last listing's ``remembered`` and ``holders``.
    """
    walk = _Walk(options, ignore, remembered or {}, held)
    for where in dict.fromkeys(map(Location.of, urls)):
        walk.add_source(where)
    # The graphs of a corpus have no coordinates, so a selection leaves them all out.
    walk.listing.corpora = [] if options.select else list(dict.fromkeys(walk.listing.corpora))
    return walk.listing


@dataclass
class _Walk:
    """Fills a listing. A ``prefix`` is what the names of the graphs in a place start with."""

    options: ReadOptions
    ignore: Location | None
    remembered: Mapping[str, str]
    held: Collection[str]
    listing: Listing = field(default_factory=Listing)

    def add_source(self, where: Location) -> None:
        about = where.info()
        if about is None:
            raise InputError(f"{where} does not exist")
        found_before = self._count_found()
        skipped_before = len(self.listing.skipped)
        if about["type"] == "directory":
            self._add_folder(where, prefix="", own_name="")
        else:
            self._add_file(where, "", about, is_certain=True)
        # An emptied corpus is a fact; an empty folder is more likely a wrong path or a lost mount.
        if self._count_found() == found_before and where.url not in self.listing.emptied:
            skipped = self.listing.skipped[skipped_before:][:_SKIPPED_IN_ERROR]
            reasons = "".join(f"; {what} is {why}" for what, why in skipped)
            raise InputError(f"{where} holds no graph{reasons}")

    def _count_found(self) -> int:
        return len(self.listing.corpora) + len(self.listing.files) + len(self.listing.blocks)

    def _skip(self, where: Location, why: str) -> None:
        self.listing.skipped.append((where.url, why))

    def _add_folder(self, where: Location, prefix: str, own_name: str) -> None:
        """A plain folder's name goes before its graphs' names, and a store's does not."""
        children = where.details()
        found_before = self._count_found()
        was_named = not own_name
        if EXPORT_MARKER in children and not was_named:
            self._skip(where, "an export of loram")
        elif not ZARR_MARKERS.isdisjoint(children):
            self._add_store(where, prefix, children)
        elif "snapshots" in children and not {"refs", "repo"}.isdisjoint(children):
            raise InputError(
                f"{where} is an Icechunk repository, which loram does not read; open it with "
                "xarray, and write it as plain zarr with to_zarr"
            )
        elif where == self.ignore or is_output_folder(where, children):
            self._skip(where, "an output folder of loram")
        elif {"packs", "catalogs"} <= children.keys():
            raise DamagedError(f"{where / MARKER} is missing")
        elif parts := dataset_parts(where, children):
            name = prefix + split_name(where.name)[0]
            self.listing.files.append(self._stamped(where, name, parts))
        else:
            self._add_children(where, prefix, own_name, children)
        if self._count_found() > found_before:
            self.listing.holders.add(where.url)
        elif where.url in self.held and all(name.startswith(_OF_NO_DATA) for name in children):
            self.listing.emptied[where.url] = "an empty folder"

    def _stamped(self, where: Location, name: str, parts: Mapping[str, Details]) -> GraphFile:
        """``parts`` has the files of a folder, or else the file itself under the empty name."""
        tick_ends = time.monotonic() + max(map(stamps.tick, parts.values()))
        self.listing.stamps_hold_from = max(self.listing.stamps_hold_from, tick_ends)
        state = stamps.stamp(parts)
        return GraphFile(
            url=where.url,
            name=name,
            size=sum(about["size"] for about in parts.values()),
            stamp=state and stamps.digest(ascii([where.url, name, state]).encode()),
            local_state=state if where.is_local else None,
            is_folder="" not in parts,
        )

    def _add_children(
        self, where: Location, prefix: str, own_name: str, children: Mapping[str, Details]
    ) -> None:
        """Of an export's files only the DAGs are graphs, and only if their folder was named."""
        exported = exported_parts(where, children)
        left_out = {name for name, part in exported.items() if own_name or part != "dag"}
        if left_out and own_name:
            self._skip(where, "the files that loram exported there")
        for name, about in children.items():
            if not name.startswith(_HIDDEN) and name not in left_out:
                self._add_child(where / name, prefix + own_name, about)

    def _add_child(self, where: Location, prefix: str, about: Details) -> None:
        suffix = split_name(where.name)[1]
        if about["type"] == "absent" and where.url in self.held and not suffix:
            self.listing.emptied[where.url] = "a link to nothing"
        elif about["type"] == "directory" and where.is_loop():
            self._skip(where, "a link to a folder above it")
        elif about["type"] == "directory":
            self._add_folder(where, prefix, own_name=f"{where.name}/")
        elif suffix in SUFFIXES or suffix in SHARED_SUFFIXES or where.name.lower().endswith(".zip"):
            self._add_file(where, prefix, about, is_certain=suffix not in SHARED_SUFFIXES)
        else:
            self._skip(where, "a file whose ending is not a graph format's")

    def _add_file(self, where: Location, prefix: str, about: Details, is_certain: bool) -> None:
        """A file is certain to be meant as a graph if it was named, or by its ending."""
        stem, suffix = split_name(where.name)
        file = self._stamped(where, prefix + stem, {"": about})
        if suffix in (".zip", ".zarr"):
            self._add_zip(where, prefix, file)
        elif is_certain:
            self.listing.files.append(file)
        # A file that was a graph stays one, and so fails if it is now empty or cut short.
        elif where.url in self.held or self._holds_a_graph(file):
            self.listing.files.append(file)
            self.listing.holders.add(where.url)
        else:
            self._skip(where, "a file that holds no graph")

    def _holds_a_graph(self, file: GraphFile) -> bool:
        """It is not opened again until it changes."""
        key = _verdict_key(file)
        verdict = self.remembered.get(key) if file.stamp else None
        if verdict is None:
            verdict = _GRAPH if detect.is_graph(Location(file.url)) else _OTHER
        self.listing.remembered[key] = verdict
        return verdict == _GRAPH

    def _add_zip(self, where: Location, prefix: str, file: GraphFile) -> None:
        if not (file.stamp and _verdict_key(file) in self.remembered):
            with contextlib.suppress(NotAStore):
                self._add_stacks(where, prefix)
                self.listing.holders.add(where.url)
                return
        self.listing.remembered[_verdict_key(file)] = _OTHER
        self._skip(where, "not a zipped zarr store")
        if where.url in self.held:
            self.listing.emptied[where.url] = "empty, cut short or no zarr store"

    def _add_store(self, where: Location, prefix: str, children: Mapping[str, Details]) -> None:
        kind = root_attributes(where).get("format")
        if kind == RESULTS:
            self._skip(where, "a store of loram results")
        elif kind == CORPUS:
            self.listing.corpora.append(where.url)
        elif {"packs", "catalogs", "receipts"} <= children.keys():
            raise DamagedError(f"{where / MARKER} is damaged: it does not name a format")
        else:
            self._add_stacks(where, prefix)

    def _add_stacks(self, where: Location, prefix: str) -> None:
        # This imports zarr, which reading a plain file does without.
        from loram_storage.files.read.stacks.listing import list_store

        store = list_store(where, prefix, self.options, self.remembered)
        self.listing.stacks += store.stacks
        self.listing.blocks += store.blocks
        self.listing.skipped += store.skipped
        self.listing.remembered |= store.remembered
        for place, has_chunks in store.has_chunks.items():
            if has_chunks:
                self.listing.holders.add(f"{place}/")  # The array may be a store's own folder.
            elif f"{place}/" in self.held:
                self.listing.emptied[place] = "an array without any chunk"
        for place, why in store.skipped:
            if f"{place}/" in self.held:
                self.listing.emptied[place] = why


def _verdict_key(file: GraphFile) -> str:
    return f"{__version__} {detect.READER_REVISION} {file.stamp}"
