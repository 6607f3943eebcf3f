"""A run as its report sees it."""

import bisect
import contextlib
import itertools
import json
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from loram import Result
from loram.internal import Array, Records
from loram_storage.stores.packs import read_pack
from loram_storage.stores.result_packs import stored_result
from loram_storage.stores.runs import Run
from loram_storage.stores.selection import Selection
from loram_storage.stores.summaries import Summary, open_summary
from loram_storage.stores.tallies import RunTally, run_tally

_MAX_PARTITIONS = 16  # whose results are pictured, which bounds the time that a report takes


class Scope(NamedTuple):
    """Which graphs a report is about, and the coordinate that groups them."""

    by: str | None
    selection: Selection


class Place(NamedTuple):
    """Where a result is."""

    pack: str
    slot: int


class ReportedRun:
    """The summary and the tally of a run's selected graphs, and the few results that are pictured.

    What is fetched for the pictures goes into ``figures``. The run keeps those, and the next one
    gets them as ``known``, so that it fetches nothing to draw an unchanged result.
    """

    def __init__(
        self,
        run: Run,
        summary: Summary,
        selected: Array | None,
        scope: Scope,
        tally: RunTally,
        known: dict[str, Any],
    ) -> None:
        """``selected`` has the run's row for each row of the summary, unless they are the same."""
        self.id = run.id
        self.about = run.about
        self.options = run.options
        self.summary = summary
        self.scope = scope
        self.tally: pa.Table | None = tally.table
        # Runs of releases before 0.4.0 have no cut share.
        self.share = "cut_share" if "cut_share" in summary.column_names else "removed_share"
        self.totals = (selected is None and run.about.get("totals")) or summary.totals()
        # Format 1 has the names of all the graphs that are gone, and format 2 those of a few.
        self.gone_names: list[str] = run.about.get("gone_names") or run.catalog.texts("gone")
        self.gone: int = run.about.get("gone", len(self.gone_names))
        self.figures: dict[str, Any] = dict(tally.parts)
        self._selected = selected
        self._run = run
        self._known = dict(known)
        self._last_pack: dict[str, Records] = {}

    def own_row(self, row_in_run: int) -> int | None:
        """Where a row of the whole run stands in this summary, if it is selected."""
        if self._selected is None:
            return row_in_run
        return next(iter(np.flatnonzero(self._selected == row_in_run).tolist()), None)

    def places(self, rows: Iterable[int]) -> dict[int, Place]:
        """Where some rows' results are, in their order. Only the first few partitions are read."""
        in_run = {row: row if self._selected is None else int(self._selected[row]) for row in rows}
        by_partition: dict[int, list[int]] = {}
        for row in in_run.values():
            number = bisect.bisect_right(self._run.first_rows, row) - 1
            by_partition.setdefault(number, []).append(row)
        found: dict[int, Place] = {}
        for number, wanted in itertools.islice(by_partition.items(), _MAX_PARTITIONS):
            found |= dict(zip(wanted, self._places_in(number, wanted), strict=True))
        return {own: found[row] for own, row in in_run.items() if row in found}

    def figure(self, place: Place, kind: str, draw: Callable[[Result], Any]) -> Any:
        """``draw`` of a result, as JSON would give it back. Ask pack by pack."""

        def drawn() -> Any:
            if place.pack not in self._last_pack:
                self._last_pack = {place.pack: read_pack(self._run.store, place.pack)}
            return draw(stored_result(self._last_pack[place.pack][place.slot], self._run.options))

        return self._remember(f"{kind} {place.pack} {place.slot}", drawn)

    def _places_in(self, number: int, rows: list[int]) -> list[Place]:
        partition = self._run.partitions[number]
        within = [row - self._run.first_rows[number] for row in rows]

        def looked_up() -> list[dict[str, Any]]:
            return list(self._run.rows(partition, Place._fields).take(within).to_pylist())

        name = f"places 3 {partition.manifest} {within}"
        return [Place(**place) for place in self._remember(name, looked_up)]

    def _remember(self, name: str, make: Callable[[], Any]) -> Any:
        if name not in self._known:
            self._known[name] = json.loads(json.dumps(make()))
        self.figures[name] = self._known[name]
        return self.figures[name]


@contextlib.contextmanager
def reported(
    run: Run, known: dict[str, Any], scope: Scope | None = None, tally: RunTally | None = None
) -> Iterator[ReportedRun]:
    """By default it has the scope that the run was made with, and makes the tally itself."""
    with contextlib.ExitStack() as stack:
        summary = stack.enter_context(open_summary(run))
        scope = scope or Scope(run.about.get("by"), Selection.of([]))
        is_own_by = scope.by == run.about.get("by")  # which was checked against the sources
        scope.selection.require(summary.coordinate_parts(), None if is_own_by else scope.by)
        selected = None
        if scope.selection:
            selected = summary.selected_rows(scope.selection)
            summary = stack.enter_context(_only(summary, selected))
        tally = tally or run_tally(run, *scope, known, _one_by_one)
        yield ReportedRun(run, summary, selected, scope, tally, known)


def _one_by_one(calls: Sequence[Callable[[], str]], _packs: int) -> list[str]:
    return [call() for call in calls]


@contextlib.contextmanager
def _only(summary: Summary, rows: Array) -> Iterator[Summary]:
    """Some rows, rising, as a summary of their own."""
    with tempfile.TemporaryFile() as file:
        with pq.ParquetWriter(file, summary.schema) as writer:
            start = 0
            for part in summary.parts():
                first, end = np.searchsorted(rows, [start, start + len(part)])
                writer.write_table(part.take(rows[first:end] - start))
                start += len(part)
        yield Summary(pq.ParquetFile(file))
