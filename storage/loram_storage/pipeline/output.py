"""Where a run's results go."""

import uuid
from dataclasses import dataclass

import pyarrow as pa

from loram import InputError, Options, Result
from loram.internal import Array, Records
from loram_storage.errors import DamagedError, StoreError
from loram_storage.io.location import Location, Url
from loram_storage.io.parallel import PACKS, ahead
from loram_storage.io.retries import expect
from loram_storage.stores.catalogs import grouped
from loram_storage.stores.packs import PACK_RECORDS, pack_rows
from loram_storage.stores.result_packs import Rows, stored_form, stored_result, write_results
from loram_storage.stores.runs import results_store

BATCH_GRAPHS = PACK_RECORDS  # a batch gains nothing from holding more
Written = list[tuple[Array, Rows]]  # what a worker hands to the draft, by rows of its batch


@dataclass(frozen=True)
class Output:
    """An output folder, as the workers see it. Results stay unseen until a draft commits them."""

    url: str
    options: Options
    steady: bool  # changed graphs start from their results in the latest run

    @classmethod
    def of(cls, url: Url, options: Options, steady: bool) -> "Output":
        return cls(Location.of(url).url, options, steady)

    def check_access(self, token: str) -> None:
        """A draft's token is unique, so seeing it proves that this is the same store."""
        if Location(token).info() is None:
            raise StoreError(f"cannot reach {self.url}; workers need shared storage")
        (Location(token) / f".probe-{uuid.uuid4().hex}").write(b"")

    def remembered(self) -> list[str]:
        """What the last run noted of its sources."""
        try:
            store = results_store(self.url)
            return [
                t for name in store.catalog_ids()[-1:] for t in store.catalog(name).texts("read")
            ]
        except (InputError, DamagedError):  # the draft will say what is wrong
            return []

    def starts(self, batch: pa.Table) -> dict[int, Result]:
        """The earlier results that rows of a batch start from."""
        if "start_pack" not in batch.column_names:
            return {}
        store, slots = results_store(self.url), batch["start_slot"].to_pylist()
        starts: dict[int, Result] = {}
        groups = grouped(batch["start_pack"].fill_null(""))
        for rows, records in zip(
            groups.values(), ahead(store.read_pack, groups, PACKS), strict=True
        ):
            starts |= {row: stored_result(records[slots[row]]) for row in rows.tolist()}
        return starts

    def write(
        self, batch: pa.Table, rows: Array, results: Records, measures: dict[str, Array]
    ) -> Written:
        """Store the results of these rows of a batch, with their labels and metrics."""
        if not len(rows):
            return []
        expect(self.url)
        store, keys = results_store(self.url), batch["key"].take(rows).combine_chunks()
        records = stored_form(keys, results, measures)
        return [(rows[r], write_results(store, records.take(r))) for r in pack_rows(records)]
