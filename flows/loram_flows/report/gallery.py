"""Which graphs the page pictures, within bounds on what is fetched and on what is embedded.

The choice depends on the run alone, never on a clock or on the figures kept from earlier runs, so
a report that is written again is the same.
"""

from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from loram import Result
from loram.internal import Array
from loram_flows.report import charts, drawings
from loram_flows.report.embedding import Embedded, compact, fitted
from loram_storage import DamagedError
from loram_storage.pipeline import Run

_CLOSE_UPS = 6
_ALL, _CHOSEN = 1000, 200  # a run of up to _ALL graphs has them all drawn, a larger one _CHOSEN
_DRAWN_EDGES = 100_000
# Fetching is counted in edges, and so is what each pack and each result costs besides its edges.
_FETCHED_EDGES, _PACK_EDGES, _RESULT_EDGES = 4_000_000, 40_000, 40
_MAX_BYTES = 800_000
_FACTS = "name", "nodes", "kept", "removed_cycle", "removed_weak", "removed_self_loop"


class Gallery(NamedTuple):
    close_ups: list[dict[str, Any]]
    opening: list[int]  # the rows of the summary that have a drawing
    data: Embedded


def gallery(run: Run, changed: list[int]) -> Gallery:
    """The graphs that lost most, then the ``changed`` rows, then others by what they lost."""
    lost = run.summary["removed_share"].fill_null(0).to_numpy()
    solved = np.flatnonzero(pc.not_equal(run.summary["status"], "failed").to_numpy())
    worst = _largest(lost, solved, _ALL)
    close = [row for row in worst[:_CLOSE_UPS] if lost[row]]
    wanted = list(dict.fromkeys([*close, *changed, *worst]))
    chosen = _affordable(run, wanted, len(close), _ALL if len(solved) <= _ALL else _CHOSEN)
    close_ups, drawn = {}, {}
    for row in sorted(chosen, key=lambda row: run.catalog.arrays["pack"][row].as_py()):
        try:
            if row in close:
                close_ups[row] = run.figure(row, "close-up 1", _close_up)
            drawn[row] = run.figure(row, drawings.KIND, drawings.drawing)
        except DamagedError:  # verify reports it; the rest of the page is still of use
            continue
    rows = [row for row in chosen if row in drawn]
    facts = run.summary.select(_FACTS).take(np.array(rows, np.int64)).to_pylist()
    entries = [
        compact(drawn[row] | {"row": row, "facts": it | {"name": it["name"][:200]}})
        for row, it in zip(rows, facts, strict=True)
    ]
    data = fitted(lambda count: f"[{','.join(entries[:count])}]", len(rows), _MAX_BYTES)
    return Gallery(
        [
            run.summary.slice(row, 1).to_pylist()[0] | close_ups[row] | {"row": row}
            for row in close
            if row in close_ups
        ],
        rows[: data.shown],
        data,
    )


def _largest(values: Array, rows: Array, count: int) -> list[int]:
    """Largest first, and equal ones by row."""
    if len(rows) > count:
        rows = rows[values[rows] >= np.partition(values[rows], -count)[-count]]
    return list(map(int, rows[np.argsort(-values[rows], kind="stable")[:count]]))


def _affordable(run: Run, wanted: list[int], free: int, most: int) -> list[int]:
    """The packs of the first ``free`` rows are fetched in any case, for their close-ups."""
    if not wanted:
        return []
    edges = run.summary["edges"].fill_null(0).to_numpy()
    pack, cost = _pack_costs(run, edges)
    cost[pack[wanted[:free]]] = 0
    chosen, to_fetch, to_draw = [], _FETCHED_EDGES, _DRAWN_EDGES
    for row in wanted:
        size = min(edges[row], drawings.MOST_EDGES)
        if cost[pack[row]] <= to_fetch and size <= to_draw:
            to_fetch, to_draw = to_fetch - cost[pack[row]], to_draw - size
            cost[pack[row]] = 0
            chosen.append(row)
    return chosen[:most]


def _pack_costs(run: Run, edges: Array) -> tuple[Array, Array]:
    """Each row's pack by number, and each pack's cost."""
    packs = run.catalog.arrays["pack"]
    pack = np.asarray(pc.index_in(packs, pc.unique(packs)))
    # A pack is fetched whole, with the results in it that this run no longer uses.
    slots = np.ones(pack.max() + 1, np.int64)
    np.maximum.at(slots, pack, np.asarray(run.catalog.arrays["slot"]).astype(np.int64) + 1)
    return pack, _PACK_EDGES + slots * (
        _RESULT_EDGES + np.bincount(pack, edges) / np.bincount(pack)
    )


def _close_up(result: Result) -> dict[str, Any]:
    """Runs keep this, so a change in it needs another name above."""
    matrix, trials = charts.matrix(result), charts.trials(result)
    return {"matrix": matrix._asdict(), "trials": trials and trials._asdict()}
