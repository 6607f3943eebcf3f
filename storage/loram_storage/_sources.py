"""Find the graphs in whatever the user points at, and read them one by one."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from loram import Graph, InputError
from loram._options import amended
from loram._remarks import graph_remarks, warn
from loram_storage._errors import DamagedError
from loram_storage._location import Location, Url
from loram_storage._read_options import ReadOptions
from loram_storage._readers.files import SUFFIXES, ZARR_MARKERS, read_file, split_name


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


class Loaded(NamedTuple):
    found: Found
    graph: Graph | None  # None when found.error says why


@dataclass
class Listing:
    found: list[Found] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)  # (what, why)


def read_graph(path: Url, options: ReadOptions | None = None, **changes: Any) -> Graph:
    """Read the one graph in a file or a zarr store.

    Any field of ``ReadOptions`` may be given as a keyword: ``read_graph(path, transpose=True)``.
    """
    graph, remarks = read_one(path, amended(options or ReadOptions(), changes))
    for remark in remarks:
        warn(remark)
    return graph


def read_one(path: Url, options: ReadOptions) -> tuple[Graph, list[str]]:
    loaded = list(itertools.islice(load(list_sources([path]).found, options), 2))
    if len(loaded) != 1:
        raise InputError(
            f"{path} holds several graphs, such as {loaded[0].found.name!r} and "
            f"{loaded[1].found.name!r}; loram run and loram ingest take those"
            if loaded
            else f"{path} holds no graph"
        )
    found, graph = loaded[0]
    if graph is None:
        raise InputError(found.error)
    return graph, found.remarks.splitlines()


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
        if len(listing.found) == before[0] and not _is_corpus(where):
            skipped = "".join(f"; {w} is {why}" for w, why in listing.skipped[before[1] :][:3])
            raise InputError(f"{where} holds no graph{skipped}")
    listing.found = list({(found.name, found.ref): found for found in listing.found}.values())
    return listing


def _is_corpus(where: Location) -> bool:
    from loram_storage._store import CORPUS, root_attributes

    return root_attributes(where).get("format") == CORPUS


def _list_folder(where: Location, prefix: str, ignore: Location | None, listing: Listing) -> None:
    children = where.children()
    if not ZARR_MARKERS.isdisjoint(children):
        return _list_store(where, prefix, listing)
    if "dags.zarr" in children or where == ignore:
        return listing.skipped.append((where.url, "an output folder of loram"))
    if {"packs", "catalogs"} <= children.keys():
        raise DamagedError(f"{where / 'zarr.json'} is missing")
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
        from loram_storage._readers.foreign_zarr import zip_prefix

        with where.on_disk() as path:
            if zip_prefix(path) is None:
                return listing.skipped.append((where.url, "not a zipped zarr store"))
        return _list_foreign(where, prefix, listing)
    listing.found.append(Found(prefix + stem, Ref("file", where.url)))


def _list_store(where: Location, prefix: str, listing: Listing) -> None:
    # zarr is imported only here and below, so that reading a plain file does without it.
    from loram_storage._corpus import current_entries
    from loram_storage._store import CORPUS, RESULTS, Store, root_attributes

    kind = root_attributes(where).get("format")
    if kind == RESULTS:
        listing.skipped.append((where.url, "a store of loram results"))
    elif kind == CORPUS:
        for e in current_entries(Store(where, CORPUS)).values():
            ref = Ref("corpus", where.url, e.pack, e.slot)
            listing.found.append(Found(e.name, ref, e.key, e.nodes, e.edges))
    elif {"packs", "catalogs", "receipts"} <= where.children().keys():
        raise DamagedError(f"{where / 'zarr.json'} is damaged: it does not name a format")
    else:
        _list_foreign(where, prefix, listing)


def _list_foreign(where: Location, prefix: str, listing: Listing) -> None:
    from loram_storage._readers import foreign_zarr

    with foreign_zarr.opened(where) as root, foreign_zarr.named_errors(where.url):
        if root.attrs.get("format") in ("loram-corpus", "loram-results"):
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


def load(wanted: Sequence[Found], options: ReadOptions) -> Iterator[Loaded]:
    """Read graphs, opening each place once. A file that is wanted whole gives all its graphs.

    A bad graph comes back with its error. A store that fails raises.
    """
    readers = {"corpus": _from_corpus, "zarr": _from_zarr, "file": _from_file}
    for (kind, url), group in itertools.groupby(wanted, key=lambda found: found.ref[:2]):
        for found, graph in readers[kind](Location(url), list(group), options):
            if graph is not None and kind != "corpus":
                if options.transpose:
                    graph = Graph(graph.adjacency.T, graph.labels)
                remarks = [*found.remarks.splitlines(), *graph_remarks(graph)]
                found = found._replace(remarks="\n".join(remarks))
            yield Loaded(found, graph)


def _failed(found: Found, error: Exception) -> Loaded:
    return Loaded(found._replace(error=str(error)), None)


def _from_corpus(where: Location, wanted: list[Found], _: ReadOptions) -> Iterator[Loaded]:
    from loram_storage._corpus import read_stored
    from loram_storage._store import CORPUS, Store

    store = Store(where, CORPUS)
    for found in wanted:
        try:
            yield Loaded(found, read_stored(store, found.ref.path or "", found.ref.slot or 0))
        except DamagedError as error:
            yield _failed(found, error)


def _from_zarr(where: Location, wanted: list[Found], _: ReadOptions) -> Iterator[Loaded]:
    from loram_storage._readers import foreign_zarr

    with foreign_zarr.opened(where) as root:
        matrices = foreign_zarr.Matrices(root)
        for found in wanted:
            path, index = found.ref.path, found.ref.slot
            place = f"{where}/{path}".rstrip("/") + ("" if index is None else f"[{index}]")
            try:
                with foreign_zarr.named_errors(place):
                    graph = matrices.graph(path or "", index)
            except InputError as error:
                yield _failed(found, error)
            else:
                yield Loaded(found._replace(remarks=""), graph)


# The last file that held several graphs, which the next batch is likely to want too.
_recent: dict[Any, tuple[dict[str, Graph], str]] = {}


def _file_graphs(where: Location, options: ReadOptions) -> tuple[dict[str, Graph], str]:
    key = where, repr(where.info()), options
    content = _recent.get(key)
    if content is None:
        _recent.clear()
        remarks: list[str] = []
        graphs = read_file(where, options, remarks.append)
        content = graphs, "\n".join(list(dict.fromkeys(remarks))[:5])
        if len(graphs) > 1:
            _recent[key] = content
    return content


def _from_file(where: Location, wanted: list[Found], options: ReadOptions) -> Iterator[Loaded]:
    try:
        graphs, said = _file_graphs(where, options)
    except InputError as error:
        yield from (_failed(found, error) for found in wanted)
        return
    for found in wanted:
        if found.ref.path is None:
            for part, graph in graphs.items():
                name = found.name + part if part[:1] in ("", "/") else part
                yield Loaded(Found(name, found.ref._replace(path=part), remarks=said), graph)
        elif found.ref.path in graphs:
            yield Loaded(found._replace(remarks=said), graphs[found.ref.path])
        else:
            yield _failed(found, InputError(f"{where} no longer holds {found.ref.path!r}"))
