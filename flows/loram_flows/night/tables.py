"""Join the manifests into the run's tables, as a stream."""

import logging
import shutil
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from loram.internal import STATS
from loram_flows.night.context import Night
from loram_flows.night.reading import as_unchanged
from loram_storage import DamagedError
from loram_storage import pipeline as storage
from loram_storage.pipeline import (
    COORDINATE,
    MANIFEST,
    SUMMARY,
    SUMMARY_CSV,
    TRIAL,
    TRIALS,
    Run,
    Stack,
)

logger = logging.getLogger(__name__)

_STATS_OF_FIRST_RELEASE = list(STATS).index("shd") + 1
# Columns that came later stand at the end, so that each column keeps its place.
SUMMARY_COLUMNS = [
    *("name", "status", "error", "reused", "nodes", "edges"),
    *list(STATS)[:_STATS_OF_FIRST_RELEASE],
    *("change", "source", "remarks"),
    *list(STATS)[_STATS_OF_FIRST_RELEASE:],
]
_TRIALS = pa.schema([("name", pa.string()), *TRIAL, ("selected", pa.bool_())])
# Rows of a Parquet row group. More compress better, and take more memory to write and to read.
_GROUP_ROWS = 1 << 15


@dataclass(frozen=True)
class Tables:
    """Writes the tables of a run that is not yet committed."""

    night: Night
    run: Run
    coordinates: pa.Schema  # the summary's further columns
    kept: Collection[str]  # the manifests that earlier runs wrote
    # The previous run, if it has the same partitions. Its tables are a few large files, and so
    # take fewer requests to read than the manifests do.
    same: Run | None

    @classmethod
    def of(
        cls, night: Night, run: Run, stacks: list[Stack], kept: Collection[str], same: Run | None
    ) -> "Tables":
        texts = [name for partition in run.partitions for name in partition.text_coordinates]
        coordinates = storage.coordinate_schema(stacks, SUMMARY_COLUMNS, texts)
        return cls(night, run, coordinates, kept, same)

    def writes(self) -> dict[str, Callable[[], str]]:
        """A call for each table, by its name. The slowest comes first."""
        names = [SUMMARY_CSV, TRIALS, SUMMARY] if self.night.job.csv else [TRIALS, SUMMARY]
        return {name: partial(self._write, name) for name in names}

    def _write(self, name: str) -> str:
        """Write one table, and return its digest."""
        self.night.expect_stores()
        metadata = storage.table_metadata(self.run)
        if self.same is not None and storage.table_metadata(self.same) == metadata:
            try:
                with storage.TableFile.create(self.run, name) as table:
                    self._from_tables(self.same, name, table.stream)
                return table.digest()
            except DamagedError as error:
                logger.info("%s is joined from the manifests, since %s", name, error)
        with storage.TableFile.create(self.run, name) as table:
            if name == TRIALS:
                trials = storage.in_tables_of(_GROUP_ROWS, self._trial_parts())
                storage.write_parquet(table.stream, _TRIALS.with_metadata(metadata), trials)
            else:
                self._write_summary(name, table.stream, self._summary_parts())
        return table.digest()

    def _from_tables(self, same: Run, name: str, file: BinaryIO) -> None:
        totals = same.about["totals"]
        solved = same.graphs - same.unsolved
        was_quiet = totals["reused"] == solved and not (totals["new"] or totals["changed"])
        if name in same.about["tables"] and (name == TRIALS or was_quiet):
            with storage.checked_table(same, name) as path, open(path, "rb") as table:
                shutil.copyfileobj(table, file)
            return
        with storage.open_summary(same) as summary:
            self._write_summary(name, file, map(as_unchanged, summary.parts()))

    def _write_summary(self, name: str, file: BinaryIO, parts: Iterator[pa.Table]) -> None:
        schema = pa.schema([*map(MANIFEST.field, SUMMARY_COLUMNS), *self.coordinates])
        parts = (storage.conform(part, schema) for part in parts)
        if name == SUMMARY:
            schema = schema.with_metadata(storage.table_metadata(self.run))
            storage.write_parquet(file, schema, storage.in_tables_of(_GROUP_ROWS, parts))
        else:
            batches = (batch for part in parts for batch in part.to_batches())
            storage.write_csv(file, schema.names, batches, self.night.job.reading.escape)

    def _summary_parts(self) -> Iterator[pa.Table]:
        partitions = self.run.partitions
        manifests = self.run.each_manifest(partitions, [*SUMMARY_COLUMNS, COORDINATE])
        for partition, rows in zip(partitions, manifests, strict=True):
            rows = storage.with_columns(rows, storage.coordinate_columns(rows, self.coordinates))
            yield as_unchanged(rows) if partition.manifest in self.kept else rows

    def _trial_parts(self) -> Iterator[pa.Table]:
        """One row for each λ of each graph."""
        for rows in self.run.each_manifest(self.run.partitions, ["name", "lam", "trials"]):
            lists = storage.as_array(rows["trials"])
            graphs = rows.select(["name", "lam"]).take(pc.list_parent_indices(lists))
            trials = pc.list_flatten(lists)
            selected = pc.equal(trials.field("lam"), graphs["lam"]).fill_null(False)
            yield pa.table([graphs["name"], *trials.flatten(), selected], schema=_TRIALS)
