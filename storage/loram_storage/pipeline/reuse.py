"""Find a run's results among those that are stored, with few requests.

The last run's catalog and tables say where its results are and what they came to. A pack is read
for its checksums unless the store lists it as it did when it was last known to be sound.
"""

import contextlib
from collections.abc import Collection, Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from loram.internal import TRIALS as TRIAL_COLUMNS
from loram.internal import Array, Records
from loram_storage.errors import DamagedError
from loram_storage.io.parallel import PACKS, REQUESTS, ahead, together
from loram_storage.io.sealed import Sealed
from loram_storage.pipeline.ledger import Ledger
from loram_storage.stores.catalogs import Catalog, grouped, places
from loram_storage.stores.result_packs import STATS, Rows
from loram_storage.stores.runs import SUMMARY, TRIALS, run_table
from loram_storage.stores.store import Store


class Shelf:
    """The packs of a store, and what has been learnt of their state."""

    def __init__(self, store: Store, last: Catalog | None, doomed: Collection[str]) -> None:
        self._store, self._last = store, last
        self.listings = {p: seen for p, seen in store.pack_listings().items() if p not in doomed}
        known = last.attributes.get("listings", {}) if last else {}
        self._sound = {p for p, seen in self.listings.items() if seen and seen == known.get(p)}
        self._unusable = set(doomed)
        self.damage: list[str] = []

    def fill(self, ledger: Ledger) -> None:
        """Enter every result that is stored and sound."""
        if self._last:
            with contextlib.suppress(DamagedError):  # its packs hold all that its tables do
                self._from_last_run(self._last, ledger)
        if len(ledger.missing()):
            self._from_packs(ledger)
        ledger.reused[:] = ledger.pack > 0

    def _from_last_run(self, last: Catalog, ledger: Ledger) -> None:
        row = places(ledger.keys, last.arrays["key"])
        results = np.flatnonzero(row >= 0)
        groups = grouped(last.arrays["pack"].take(row[results]))
        groups = {pack: results[groups[pack]] for pack in self.sound_among(groups)}
        if not groups:
            return
        summary, trials = together(partial(run_table, self._store, last), [SUMMARY, TRIALS])
        results, slots = np.concatenate(list(groups.values())), last.arrays["slot"].to_numpy()
        for i, name in enumerate(STATS):
            ledger.stats[i][results] = _floats(summary.read([name])[0])[row[results]]
        # Each graph's trials stand together, and begin with the least λ.
        has_trials = summary.read(["lam"])[0].is_valid().to_numpy()
        lams = _floats(trials.read(["lam"])[0])
        firsts = np.append(np.flatnonzero(lams == lams[:1]), len(lams))
        tried = results[has_trials[row[results]]]
        rank = np.cumsum(has_trials)[row[tried]] - 1
        ledger.trial_counts[tried] = np.diff(firsts)[rank]
        for i, name in enumerate(TRIAL_COLUMNS):
            values = _floats(trials.read([name])[0])
            for t in range(ledger.trials[i].shape[1] if len(tried) else 0):
                ledger.trials[i][tried, t] = values.take(firsts[rank] + t, mode="clip")
        for pack, held in groups.items():
            ledger.place(held, pack, slots[row[held]])

    def _from_packs(self, ledger: Ledger) -> None:
        """The newest pack that has a key is taken, or if that is damaged the next."""
        names = sorted(self.listings.keys() - self._unusable, reverse=True)
        keys = dict(zip(names, together(self._keys, names, REQUESTS // 2), strict=True))
        while names := [name for name in names if name not in self._unusable]:
            missing, starts = ledger.missing(), np.cumsum([0, *(len(keys[n]) for n in names)])
            at = places(ledger.keys.take(missing), pa.concat_arrays([keys[n] for n in names]))
            results, at = missing[at >= 0], at[at >= 0]
            pack = np.searchsorted(starts, at, "right") - 1
            groups, slots = grouped(pa.array(names).take(pack)), at - starts[pack]
            sound = self.sound_among(groups)
            for name, records in zip(sound, ahead(self._figures, sound, PACKS), strict=True):
                if records is not None:
                    ledger.enter(results[groups[name]], Rows.of(name, slots[groups[name]], records))
            if self._unusable.isdisjoint(groups):
                return

    def sound_among(self, packs: Collection[str]) -> list[str]:
        doubtful = [p for p in packs if p not in self._sound and p not in self._unusable]
        together(self._verify, doubtful, 2 * PACKS)
        return [pack for pack in packs if pack not in self._unusable]

    def _verify(self, pack: str) -> None:
        with self._noting_damage(pack):
            self._store.verify_pack(pack)
            self._sound.add(pack)

    def _keys(self, pack: str) -> pa.Array:
        with self._noting_damage(pack):
            return Sealed(self._store.pack_location(pack)).column("key")
        return pa.array([], pa.string())

    def _figures(self, pack: str) -> Records | None:
        with self._noting_damage(pack):
            return self._store.read_pack(pack, "stats", "trials")
        return None

    @contextlib.contextmanager
    def _noting_damage(self, pack: str) -> Iterator[None]:
        try:
            yield
        except DamagedError as error:
            self._unusable.add(pack)
            self.damage.append(str(error))


def _floats(column: pa.ChunkedArray) -> Array:
    return column.cast(pa.float64()).to_numpy()
