"""Where a run's results go."""

import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from loram import Accuracy, Options, Result
from loram_storage.errors import StoreError
from loram_storage.io.location import Location, Url
from loram_storage.io.retries import expect
from loram_storage.stores.packs import PACK_RECORDS, in_packs
from loram_storage.stores.result_packs import (
    Rows,
    options_digest,
    result_key,
    result_record,
    write_results,
)
from loram_storage.stores.results import results_store

BATCH_GRAPHS = PACK_RECORDS  # a batch gains nothing from holding more
Written = list[Rows]  # what a worker hands to the draft


class Solved(NamedTuple):
    digest: str  # of the graph
    result: Result
    seconds: float
    accuracy: Accuracy | None


@dataclass(frozen=True)
class Output:
    """An output folder, as the workers see it. Results stay unseen until a draft commits them."""

    url: str
    options: Options

    @classmethod
    def of(cls, url: Url, options: Options) -> "Output":
        return cls(Location.of(url).url, options)

    def check_access(self, token: str) -> None:
        """A draft's token is unique, so seeing it proves that this is the same store."""
        if Location(token).info() is None:
            raise StoreError(f"cannot reach {self.url}; workers need shared storage")
        (Location(token) / f".probe-{uuid.uuid4().hex}").write(b"")

    def write(self, batch: Iterable[Solved]) -> Written:
        expect(self.url)
        store, solver = results_store(self.url), options_digest(self.options)
        records = (result_record(result_key(s.digest, solver), *s[1:]) for s in batch)
        return [write_results(store, held) for held in in_packs(records, lambda record: record)]
