"""Which runs a prune keeps: the latest, and any that has the last good result of a graph."""

import contextlib

import pyarrow as pa

from loram_storage.errors import DamagedError
from loram_storage.io.parallel import PACKS, thread_map
from loram_storage.stores.columns import distinct
from loram_storage.stores.runs import Run, run_catalogs
from loram_storage.stores.selection import Selection
from loram_storage.stores.store import Store


def runs_to_keep(store: Store, keep: int | None) -> list[Run]:
    """The last ``keep`` runs, or all, and the older ones that are still needed. Oldest first.

    An older run is needed if it has the last result of a graph that has failed since, or if it is
    the last of a selection that no later run covers.
    """
    catalogs = list(run_catalogs(store).values())
    first_kept = 0 if keep is None else max(0, len(catalogs) - keep)
    kept = thread_map(lambda catalog: Run.open(store, catalog), catalogs[first_kept:], PACKS)
    if not first_kept:
        return kept

    later: list[Selection] = []
    failing: set[str] = set()

    def is_needed(run: Run) -> bool:
        """Ask of each run, from the latest backwards."""
        solved = _with_result(run, failing)
        failing.difference_update(solved)
        is_last_of_selection = not any(selection.covers(run.selection) for selection in later)
        if is_last_of_selection:
            failing.update(run.errors())
        later.append(run.selection)
        return bool(solved) or is_last_of_selection

    for run in reversed(kept):
        is_needed(run)
    for catalog in reversed(catalogs[:first_kept]):
        if not all(later) and not failing:  # A run of all the graphs covers the older ones.
            break
        with contextlib.suppress(DamagedError):  # Then it has nothing to offer.
            run = Run.open(store, catalog)
            if is_needed(run):
                kept.insert(0, run)
    return kept


def _with_result(run: Run, names: set[str]) -> list[str]:
    if not names:
        return []
    rows = run.rows_named(pa.array(names, pa.string()), ["name", "pack"])
    return distinct(rows["name"].filter(rows["pack"].is_valid()))
