"""Reading the results of a run."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from loram import InputError, Result
from loram_storage.io.guard import Guard
from loram_storage.io.location import Location, Url
from loram_storage.io.markers import REPORT, SUMMARY
from loram_storage.io.storage_options import StorageOptions, using_options
from loram_storage.stores.datasets.attributes import run_attributes
from loram_storage.stores.datasets.edge_table import ENTRY_COLUMNS, edge_table
from loram_storage.stores.datasets.groups import layouts_of
from loram_storage.stores.datasets.rows import SummaryReader
from loram_storage.stores.outputs import checked_table, results_store, run_folder
from loram_storage.stores.packs import read_pack
from loram_storage.stores.reported import ReportedRun, Scope, reported
from loram_storage.stores.result_packs import results_by_pack, stored_result
from loram_storage.stores.runs import Run, run_catalogs
from loram_storage.stores.selection import Coordinates, Selection
from loram_storage.stores.store import Store
from loram_storage.stores.summaries import open_summary, rows_of_largest

# What is held in memory between look-ups. A partition's results can lie in several packs.
_CACHED_PARTITIONS = 16
_CACHED_PACKS = 8


class _Entry(NamedTuple):
    pack: str | None  # None if the graph failed or is missing
    slot: int
    error: str | None

    @property
    def fault(self) -> str:
        """Why a graph has no result."""
        return f"failed: {self.error}" if self.error else "is missing, as its matrix is all NaN"


class Results(Mapping[str, Result]):
    """A read-only mapping from the names of a run's solved graphs to their results.

    `open_results` makes one. It reads from the store only what is asked for.

    Attributes
    ----------
    run : str
        The id of the run.
    runs : list of str
        The ids of all the runs that the output folder keeps, oldest first.

    Examples
    --------
    >>> import loram_flows, loram_storage
    >>> _ = loram_storage.add_graphs("corpus.zarr", {"pair": [("a", "b", 2), ("b", "a", 1)]})
    >>> _ = loram_flows.run("corpus.zarr", "out", workers=1)
    >>> results = loram_storage.open_results("out")
    >>> list(results)
    ['pair']
    >>> results["pair"].objective
    1.0
    >>> results.failed
    {}
    >>> results.summary["removed_cycle"].to_pylist()
    [1]
    >>> results.edges().read_all()["status"].to_pylist()
    ['kept', 'cycle']
    """

    def __init__(self, out: Url, run: str | None = None) -> None:
        store = results_store(out)
        catalogs = _catalogs_with(store, run)
        self.runs: list[str] = list(catalogs)
        self.run: str = run or self.runs[-1]
        self._run = Run.open(store, catalogs[self.run])
        self._entries_in = functools.lru_cache(_CACHED_PARTITIONS)(self._read_entries)
        self._pack = functools.lru_cache(_CACHED_PACKS)(functools.partial(read_pack, store))

    @functools.cached_property
    def failed(self) -> dict[str, str]:
        """Each failed graph's error, by name."""
        return self._run.errors()

    @property
    def summary(self) -> pa.Table:
        """The run's ``summary.parquet`` as an Arrow table, with a row for each graph."""
        with checked_table(self._run, SUMMARY) as path, pq.ParquetFile(path) as file:
            return file.read()

    def edges(self, names: Iterable[str] | None = None) -> pa.RecordBatchReader:
        """Stream the edges of some graphs, kept and removed, as Arrow batches.

        Parameters
        ----------
        names : iterable of str, optional
            The graphs. By default, all that were solved.

        Returns
        -------
        pyarrow.RecordBatchReader
            The columns are ``graph``, ``source``, ``target``, ``weight`` and ``status``, and then
            the coordinates of the graphs and of the edges' ends.

        Raises
        ------
        InputError
            If the run has no result for one of the names.

        Examples
        --------
        >>> import loram_flows, loram_storage
        >>> _ = loram_storage.add_graphs("corpus.zarr", {"pair": [("a", "b", 2), ("b", "a", 1)]})
        >>> _ = loram_flows.run("corpus.zarr", "out", workers=1)
        >>> loram_storage.open_results("out").edges(["pair"]).read_all().to_pylist()[1]
        {'graph': 'pair', 'source': 'b', 'target': 'a', 'weight': 1.0, 'status': 'cycle'}
        """
        if isinstance(names, str):
            names = [names]
        return edge_table(self._run, _entry_tables(self, names))

    def to_xarray(self) -> Any:
        """Give the run as the dataset that ``loram export --zarr`` writes, without writing it.

        The coordinates are read at once, and each variable's values when they are used.

        Returns
        -------
        xarray.Dataset or xarray.DataTree
            For a run over a stack, what `loram.project_xarray` gives, and the summary's other
            columns. Other graphs are listed along ``graph``, ``edge`` and
            ``node``. A run that gives several datasets is a tree with a group for each.

        Examples
        --------
        >>> import loram_flows, loram_storage
        >>> _ = loram_storage.add_graphs("corpus.zarr", {"pair": [("a", "b", 2), ("b", "a", 1)]})
        >>> _ = loram_flows.run("corpus.zarr", "out", workers=1)
        >>> dataset = loram_storage.open_results("out").to_xarray()
        >>> dataset["dag"].values.tolist()
        [2.0, 0.0]
        """
        from loram_storage.stores.datasets.lazy import open_lazily  # xarray is slow to import

        return open_lazily(
            layouts_of(self._run, SummaryReader(self._run)), run_attributes(self._run)
        )

    def __getitem__(self, name: str) -> Result:
        entry = self._entry(name)
        if entry is None:
            raise KeyError(name)
        if entry.pack is None:
            raise KeyError(f"{name} {entry.fault}")
        return stored_result(self._pack(entry.pack)[entry.slot], self._run.options)

    def __contains__(self, name: object) -> bool:
        entry = self._entry(name)
        return entry is not None and entry.pack is not None

    def __iter__(self) -> Iterator[str]:
        for rows in self._run.each_manifest(self._run.partitions, ["name", "pack"]):
            yield from rows["name"].filter(rows["pack"].is_valid()).to_pylist()

    def __len__(self) -> int:
        return self._run.graphs - self._run.unsolved

    def __repr__(self) -> str:
        return f"<Results of run {self.run}: {len(self):,} DAGs, {self._run.failed:,} failed>"

    def _entry(self, name: object) -> _Entry | None:
        if not isinstance(name, str):
            return None
        for number in self._run.partitions_with([name]):
            entries = self._entries_in(number)
            if name in entries:
                return _Entry(*entries[name])
        return None

    def _read_entries(self, number: int) -> dict[str, tuple[str | None, int, str | None]]:
        rows = self._run.rows(self._run.partitions[number], ["name", *_Entry._fields])
        entries = zip(*(rows[field].to_pylist() for field in _Entry._fields), strict=True)
        return dict(zip(rows["name"].to_pylist(), entries, strict=True))


def open_results(
    out: Url, run: str | None = None, *, storage_options: StorageOptions | None = None
) -> Results:
    """Open the results of a run.

    Parameters
    ----------
    out : str or path
        The output folder, as a local path or a URL.
    run : str, optional
        The id of a run, as ``loram info`` lists them. By default, the latest complete run.
    storage_options : dict, optional
        Credentials and other settings for a remote store, as its fsspec package takes them.

    Returns
    -------
    Results
        A mapping from the names of graphs to their results.

    Raises
    ------
    InputError
        If the folder is no output of loram, or does not have the run.
    DamagedError
        If something that is read, now or later, is missing or fails its checksum.

    Examples
    --------
    >>> import loram_flows, loram_storage
    >>> _ = loram_storage.add_graphs("corpus.zarr", {"pair": [[0, 2], [1, 0]]})
    >>> _ = loram_flows.run("corpus.zarr", "out", workers=1)
    >>> loram_storage.open_results("out")["pair"].dag.toarray()
    array([[0., 2.],
           [0., 0.]])
    """
    with using_options(storage_options, out):
        return Results(out, run)


def run_pair(out: Url, before: str | None, after: str | None) -> tuple[Run | None, Run]:
    """Two runs. By default the latest, and the one that it was compared with, or else follows."""
    store = results_store(out)
    catalogs = _catalogs_with(store, before, after)
    runs = list(catalogs)
    later = Run.open(store, catalogs[after or runs[-1]])
    if before is None and later.about.get("previous") in catalogs:
        before = later.about["previous"]
    if before is None and later.id != runs[0]:
        before = runs[runs.index(later.id) - 1]
    return Run.open(store, catalogs[before]) if before else None, later


def require_solved(results: Results, names: Iterable[str]) -> None:
    for name in names:
        entry = results._entry(name)
        if entry is None or entry.pack is None:
            fault = "no such name" if entry is None else f"it {entry.fault}"
            raise InputError(f"run {results.run} has no DAG for {name!r}: {fault}")


def stored_run(results: Results) -> Run:
    return results._run


def notable_rows(results: Results, count: int, columns: Sequence[str]) -> pa.Table:
    """Some rows of the summary: the graphs that failed, and then the most cyclic."""
    with open_summary(results._run) as summary:
        shares = summary.values("cut_share", absent=-1)
        shares[summary.first_rows("status", "failed", count)] = math.inf
        return summary.take(rows_of_largest(shares, count), columns)


def run_coordinates(results: Results) -> Iterator[Coordinates]:
    with open_summary(results._run) as summary:
        yield from summary.coordinate_parts()


def selected_names(results: Results, selection: Selection) -> tuple[list[str], dict[str, str]]:
    """Of the selected graphs, the names of the solved ones and the errors of the failed ones."""
    with open_summary(results._run) as summary:
        rows = summary.take(summary.selected_rows(selection), ["name", "status", "error"])
    failed = rows.filter(pc.equal(rows["status"], "failed"))
    errors = dict(zip(failed["name"].to_pylist(), failed["error"].to_pylist(), strict=True))
    return rows["name"].filter(pc.equal(rows["status"], "ok")).to_pylist(), errors


def namesakes(results: Results, names: Iterable[str]) -> list[str]:
    """The solved graphs whose names are these but for the case of letters, in the run's order."""
    folded = {name.casefold() for name in names}
    found = []
    for number in results._run.partitions_with(folded):
        entries = results._entries_in(number)
        found += [name for name in entries if name.casefold() in folded and name in results]
    return found


def named_results(
    results: Results, names: Iterable[str] | None = None
) -> Iterator[list[tuple[str, Result]]]:
    """The results of these graphs, or else of all, a pack at a time."""
    for entries in _entry_tables(results, names):
        for rows, records in results_by_pack(results._run.store, entries):
            held = entries["name"].take(rows).to_pylist()
            stored = [stored_result(record, results._run.options) for record in records]
            yield list(zip(held, stored, strict=True))


def write_report(
    out: Url,
    run: str | None,
    to: Url | None,
    render: Callable[[ReportedRun], bytes],
    by: str | None,
    select: Iterable[str],
) -> str:
    """Write a run's report again, by default in its own place. Returns where."""
    results = Results(out, run)
    store = results._run.store
    is_latest = results.run == results.runs[-1]
    home = store.root.parent if is_latest else run_folder(store, results.run)
    where = home / REPORT
    if to and Location.of(to) != where:
        where = Guard(results._run.inputs).file(to)
    scope = Scope(by or results._run.about.get("by"), Selection.of(select))
    with reported(results._run, results._run.mapping("figures"), scope) as view:
        where.write(render(view))
    return where.url


def _catalogs_with(store: Store, *wanted: str | None) -> dict[str, str]:
    """``run_catalogs``, for a store that has to have a run, and the wanted ones."""
    catalogs = run_catalogs(store)
    if not catalogs:
        raise InputError(f"{store.root} holds no complete run yet")
    for run in wanted:
        if run is not None and run not in catalogs:
            raise InputError(f"{store.root} has no run {run!r}; loram info lists its runs")
    return catalogs


def _entry_tables(results: Results, names: Iterable[str] | None) -> Iterable[pa.Table]:
    """Tables of ``ENTRY_COLUMNS`` for these graphs, or else for all."""
    run = results._run
    if names is None:
        return run.windows(run.partitions, ENTRY_COLUMNS)
    wanted = pa.array(list(dict.fromkeys(names)), pa.string())
    entries = run.rows_named(wanted, ENTRY_COLUMNS)
    require_solved(results, pc.filter(wanted, entries["pack"].is_null())[:1].to_pylist())
    return [entries]
