"""Read the graphs that a listing found one by one, as objects."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Unpack

import pyarrow as pa

from loram import Graph, InputError
from loram.graph import Parsed, Warn, graph_from
from loram.internal import MissingGraph, ReadOptions, abridged, amended, lists_options, warn
from loram_storage.files.read.detect import read_file
from loram_storage.files.read.failures import placed
from loram_storage.files.read_keywords import ReadKeywords
from loram_storage.io.location import Location, Url
from loram_storage.io.storage_options import StorageOptions, using_options
from loram_storage.sources.listing import GraphFile, Listing, list_sources, refuse_conditions
from loram_storage.stores.selection import Coordinates, Selection
from loram_storage.stores.stacks import Block, store_name


class Ref(NamedTuple):
    """Where a graph is."""

    url: str
    path: str = ""  # a pack, a zarr array, or a part of a file that has several
    slot: int | None = None  # in the pack, or in a block of a stack


class Loaded(NamedTuple):
    """A graph that was read, or why it was not."""

    name: str
    ref: Ref
    outcome: Parsed | InputError
    folders: str = ""  # what a stack's name starts with for the folders above its store


@lists_options(ReadOptions)
def read_graph(
    path: Url,
    options: ReadOptions | None = None,
    *,
    storage_options: StorageOptions | None = None,
    **changes: Unpack[ReadKeywords],
) -> Graph:
    """Read the one graph in a file or a zarr store.

    A file that can be meant in two ways is refused, with the option for each.

    Parameters
    ----------
    path : str or path
        A local path or a URL.
    options : ReadOptions, optional
        How to read it. By default it is read by what it states.
    storage_options : dict, optional
        Credentials and other settings for a remote store, as its fsspec package takes them.
    **changes
        Any field of `ReadOptions`, such as ``transpose=True``.

    Returns
    -------
    loram.Graph
        The graph, with the names of its nodes.

    Raises
    ------
    InputError
        If the place holds no graph or several, or cannot be read as one.

    Examples
    --------
    >>> import pathlib, loram_storage
    >>> _ = pathlib.Path("pair.csv").write_text("source,target,weight\\na,b,2\\nb,a,1\\n")
    >>> graph = loram_storage.read_graph("pair.csv")
    >>> graph.labels
    ('a', 'b')
    >>> graph.adjacency.toarray()
    array([[0., 2.],
           [1., 0.]])
    """
    with using_options(storage_options, path):
        parsed = read_one(path, amended(options or ReadOptions(), changes))
    for warning in parsed.warnings:
        warn(warning)
    return parsed.graph


def read_one(path: Url, options: ReadOptions) -> Parsed:
    """The only graph in a place."""
    require_selected([path], options)
    loaded = list(itertools.islice(read_all(path, options), 2))
    if not loaded:
        raise InputError(f"{path} holds no graph")
    if len(loaded) > 1:
        raise InputError(
            f"{path} holds several graphs, such as {loaded[0].name!r} and "
            f"{loaded[1].name!r}; loram run and loram ingest take those"
        )
    outcome = loaded[0].outcome
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def require_selected(paths: Sequence[Url], options: ReadOptions) -> None:
    """Refuse a selection that the graphs of these places do not meet between them."""
    if options.select:
        require_coordinates(list_sources(paths, options), options)


def require_coordinates(listing: Listing, options: ReadOptions, by: str | None = None) -> None:
    """Refuse a coordinate or a value that none of the listed graphs has."""
    Selection.of(options.select).require(coordinates_in(listing, options), by)


def coordinates_in(listing: Listing, options: ReadOptions) -> Iterator[Coordinates]:
    """Those of the stacks, and then those of the files, which have to be read for that.

    If a file cannot be read it may be the one that is sought, so its error is raised at the end.
    """
    if listing.blocks:
        # This imports zarr, which reading a plain file does without.
        from loram_storage.files.read.stacks.reading import read_coordinates

        yield from read_coordinates(listing.blocks)
    first_error = None
    for loaded in load(Listing(files=listing.files), replace(options, select=())):
        if isinstance(loaded.outcome, Parsed):
            yield _coordinates_of(loaded.outcome)
        elif not isinstance(loaded.outcome, MissingGraph):
            first_error = first_error or loaded.outcome
    if first_error and not listing.blocks:
        raise first_error


def _coordinates_of(parsed: Parsed) -> Coordinates:
    return {name: pa.array([value]) for name, value in parsed.coordinates.items()}


def read_all(path: Url, options: ReadOptions, note: Warn = lambda _: None) -> Iterator[Loaded]:
    """Every graph in a place. ``note`` is told of what is skipped there."""
    listing = list_sources([path], options)
    refuse_conditions(listing.corpora, options)
    for warning in abridged(listing.skip_warnings(), len(listing.skipped), "skipped"):
        note(warning)
    return load(listing, options)


def load(listing: Listing, options: ReadOptions) -> Iterator[Loaded]:
    """Every graph of a listing. A bad graph comes with its error, and a store that fails raises."""
    for url in listing.corpora:
        yield from _load_corpus(url)
    # Files keep the order in which the user gave them, since a consensus numbers its nodes by it.
    for file in dict.fromkeys(listing.files):
        yield from load_file(file, options)
    blocks = [piece for piece in listing.pieces if isinstance(piece, Block)]
    if blocks:
        # This imports zarr, which reading a plain file does without.
        from loram_storage.files.read.stacks.reading import read_each

        for block, row, name, outcome in read_each(blocks, options):
            stack = block.stack
            folders = stack.name.removesuffix(stack.path or store_name(stack.url))
            ref = Ref(stack.url, stack.path, row if stack.graph_axes else None)
            yield Loaded(name, ref, outcome, folders)


def load_file(file: GraphFile, options: ReadOptions) -> Iterator[Loaded]:
    """Each graph of a file. One that cannot be read at all counts as one failed graph."""
    try:
        graphs = read_file(Location(file.url), options, file.is_folder)
    except InputError as error:
        yield Loaded(file.name, Ref(file.url), error)
        return
    selection = Selection.of(options.select)
    for part, outcome in graphs.items():
        if selection and isinstance(outcome, MissingGraph):
            continue
        if isinstance(outcome, InputError):  # It may be one of those that are sought, so it stays.
            outcome = placed(outcome, file.url)
        elif selection and not selection.keeps(_coordinates_of(outcome), 1)[0]:
            continue
        # A part is empty for the only graph, "/0" for one of a stack, or a name from the file.
        name = file.name + part if part == "" or part.startswith("/") else part
        yield Loaded(name, Ref(file.url, part), outcome)


def _load_corpus(url: str) -> Iterator[Loaded]:
    """Each graph of a corpus, pack by pack."""
    # This imports zarr, which reading a plain file does without.
    from loram_storage.sources.corpus_packs import current_packs, read_corpus_pack

    for piece in current_packs(url):
        batch = read_corpus_pack(piece)
        for row, entry in enumerate(piece.names_and_slots().to_pylist()):
            ref = Ref(url, piece.pack, entry["slot"])
            if batch.graphs is None:
                yield Loaded(entry["name"], ref, InputError(batch.errors[row]))
            else:
                parsed = Parsed(graph_from(batch.graphs[row]), "a loram corpus")
                yield Loaded(entry["name"], ref, parsed)
