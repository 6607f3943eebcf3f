"""Which graphs the page pictures, within bounds on what is fetched and on what is embedded.

The choice depends on the run alone, never on a clock or on the figures kept from earlier runs, so
a report that is written again is the same. A graph is known here by its row in the summary.
"""

import logging
from functools import partial
from typing import Any, NamedTuple

from loram_flows.report.drawings import KIND, drawing, size
from loram_flows.report.embedding import MAX_NAME_LENGTH, Embedded, embed_what_fits
from loram_flows.report.matrices import matrix
from loram_storage import DamagedError
from loram_storage.pipeline import Place, ReportedRun, rows_of_largest

logger = logging.getLogger(__name__)

_CLOSE_UPS = 6
_CLOSE_UP_SIDE = 80
_CLOSE_UP = "close-up 2"  # runs store close-ups under this name, so a change in them needs another
_SMALL_RUN_GRAPHS = 1000  # a run of up to this many graphs has all of them drawn
_DRAWN_OF_LARGE_RUN = 200

# These two bound the size of the page.
_MAX_EDGES_IN_ALL_DRAWINGS = 100_000
_MAX_DRAWINGS_BYTES = 800_000

_MAX_PACKS = 100  # that are fetched

_UNSOLVED = -1  # stands for the share of a graph that has no result


class Gallery(NamedTuple):
    close_ups: list[dict[str, Any]]  # each a row of the summary, with its matrix
    drawn_rows: list[int]
    drawings: Embedded


def gallery(run: ReportedRun, changed_rows: list[int]) -> Gallery:
    """Picture the most cyclic graphs, then the changed ones, then others by their cut share."""
    lost = run.summary.values(run.share, absent=_UNSOLVED)
    worst_rows = rows_of_largest(lost, _SMALL_RUN_GRAPHS).tolist()
    worst_rows = [row for row in worst_rows if lost[row] != _UNSOLVED]
    close_up_rows = [row for row in worst_rows[:_CLOSE_UPS] if lost[row] > 0]

    places = run.places(dict.fromkeys([*close_up_rows, *changed_rows, *worst_rows]))
    facts = run.summary.take(places, ["name", "nodes", "edges"]).to_pylist()
    facts_of = dict(zip(places, facts, strict=True))
    chosen_rows = _affordable(places, facts_of)
    if (lost != _UNSOLVED).sum() > _SMALL_RUN_GRAPHS:
        chosen_rows = chosen_rows[:_DRAWN_OF_LARGE_RUN]

    close_up_of = {}
    drawing_of = {}
    # Going pack by pack fetches each pack once.
    for row in sorted(chosen_rows, key=places.__getitem__):
        try:
            name = facts_of[row]["name"][:MAX_NAME_LENGTH]
            drawing_of[row] = run.figure(places[row], KIND, drawing) | {"name": name}
            if row in close_up_rows:
                small = run.figure(places[row], _CLOSE_UP, partial(matrix, max_side=_CLOSE_UP_SIDE))
                close_up_of[row] = facts_of[row] | {"matrix": small, "share": lost[row], "row": row}
        except DamagedError as error:
            # `loram verify` reports the damage, and the rest of the page is still of use.
            logger.info("the report leaves a graph undrawn: %s", error)

    drawn_rows = [row for row in chosen_rows if row in drawing_of]

    def first_drawings(count: int) -> dict[int, Any]:
        return {row: drawing_of[row] for row in drawn_rows[:count]}

    embedded = embed_what_fits(first_drawings, len(drawn_rows), _MAX_DRAWINGS_BYTES)
    close_ups = [close_up_of[row] for row in close_up_rows if row in close_up_of]
    return Gallery(close_ups, drawn_rows[: embedded.shown], embedded)


def _affordable(places: dict[int, Place], facts_of: dict[int, Any]) -> list[int]:
    """Those of the rows, in their order, that fit the budgets for fetching and drawing."""
    packs = list(dict.fromkeys(place.pack for place in places.values()))[:_MAX_PACKS]
    budget = _MAX_EDGES_IN_ALL_DRAWINGS
    chosen_rows = []
    for row, place in places.items():
        cost = size(facts_of[row]["nodes"], facts_of[row]["edges"])
        if place.pack in packs and cost <= budget:
            budget -= cost
            chosen_rows.append(row)
    return chosen_rows
