"""What the page needs to draw one graph. Its script lays the nodes out."""

import itertools
from collections.abc import Hashable
from typing import Any

import numpy as np

from loram import Result
from loram.graph import sources
from loram.internal import cuts

KIND = "drawing 1"  # runs keep drawings under this name, so a change in them needs another
MOST_EDGES = 300
_MOST_NODES = 80
_CUTS = 8
_ENDS = 4  # the nodes shown at each end of a long cycle
_LABEL_LENGTH = 80


def drawing(result: Result) -> dict[str, Any]:
    """``kept`` and ``cuts`` are edges between places in ``names``, the cuts heaviest first."""
    gone = result.removed
    if result.dag.nnz + len(gone) - gone.count("weak") > MOST_EDGES:
        return _cycles(result)
    cut = np.flatnonzero(gone.reasons != "weak")
    cut = cut[np.argsort(-np.abs(gone.weights[cut]), kind="stable")]
    ends = np.concatenate([sources(result.dag), gone.rows[cut], result.dag.indices, gone.cols[cut]])
    nodes, places = np.unique(ends, return_inverse=True)
    if len(nodes) > _MOST_NODES:
        return _cycles(result)
    weights = map(_weight, [*result.dag.data.tolist(), *gone.weights[cut].tolist()])
    edges = list(zip(*places.reshape(2, -1).tolist(), weights, strict=True))
    labels = result.labels
    return {
        "whole": True,
        "names": [_label(node if labels is None else labels[node]) for node in nodes.tolist()],
        "kept": edges[: result.dag.nnz],
        "cuts": edges[result.dag.nnz :],
    }


def _cycles(result: Result) -> dict[str, Any]:
    """A cut also has the nodes shown of its way back, and the length of its cycle.

    ``skips`` stand for the middles of long cycles.
    """
    places: dict[Hashable, int] = {}
    kept: set[tuple[int, int]] = set()
    skips: set[tuple[int, int]] = set()
    shown = []
    between_nodes = (cut for cut in cuts(result) if cut.source != cut.target)
    for cut in itertools.islice(between_nodes, min(_CUTS, result.removed.count("cycle"))):
        back = cut.cycle[1:]
        parts = [back] if len(back) <= 2 * _ENDS + 1 else [back[:_ENDS], back[-_ENDS:]]
        source, target = (places.setdefault(node, len(places)) for node in cut[:2])
        runs = [[places.setdefault(node, len(places)) for node in part] for part in parts]
        kept.update(edge for run in runs for edge in itertools.pairwise(run))
        skips.update((head[-1], tail[0]) for head, tail in itertools.pairwise(runs))
        shown.append([source, target, _weight(cut.weight), [*itertools.chain(*runs)], len(back)])
    return {
        "whole": False,
        "names": list(map(_label, places)),
        "kept": sorted(kept),
        "skips": sorted(skips),
        "cuts": shown,
    }


def _weight(weight: float) -> str:
    return f"{weight:.3g}"


def _label(node: Hashable) -> str:
    text = str(node)
    return text if len(text) <= _LABEL_LENGTH else text[: _LABEL_LENGTH - 1] + "…"
