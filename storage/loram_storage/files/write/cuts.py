"""A result's cuts, each with a cycle that it closes or with its margin.

Both are written in the formats txt, json, csv and parquet.
"""

import json
import math
from collections.abc import Hashable, Sequence
from typing import Any

import pyarrow as pa

from loram import Margin
from loram.internal import Cut
from loram_storage.files.write.tables import as_csv, as_parquet

_FIGURES = ("margin", "lower_bound", "upper_bound")


def rendered_cuts(cuts: Sequence[Cut], file_format: str, escape: bool) -> bytes:
    if file_format == "txt":
        return "".join(f"{cut_line(cut)}\n" for cut in cuts).encode()
    if file_format == "json":
        return json.dumps([cut._asdict() for cut in cuts], indent=1).encode() + b"\n"
    cycles = pa.array([_path(cut.cycle) for cut in cuts], pa.string())
    table = pa.table(_edge_columns(cuts) | {"cycle": cycles})
    return as_csv(table, escape) if file_format == "csv" else as_parquet(table)


def rendered_margins(margins: Sequence[Margin], file_format: str, escape: bool) -> bytes:
    if file_format == "txt":
        return "".join(f"{_edge(each)} {margin_in_words(each)}\n" for each in margins).encode()
    if file_format == "json":
        return json.dumps(list(map(margin_as_json, margins)), indent=1).encode() + b"\n"
    columns = _edge_columns(margins)
    for name in _FIGURES:
        columns[name] = pa.array([getattr(each, name) for each in margins], pa.float64())
    for name in "instead", "restored":
        columns[name] = pa.array([_edge_list(getattr(each, name)) for each in margins], pa.string())
    columns["proven"] = pa.array([each.proven for each in margins], pa.bool_())
    table = pa.table(columns).select(Margin._fields)
    return as_csv(table, escape) if file_format == "csv" else as_parquet(table)


def cut_line(cut: Cut) -> str:
    """Such as "c → a (weight 1) closes c → a → b → c"."""
    return f"{_edge(cut)} closes {_path(cut.cycle) or 'no cycle'}"


def margin_as_json(margin: Margin) -> dict[str, Any]:
    """A margin's fields. JSON has no infinity, so that is null."""
    return margin._asdict() | {name: None for name in _FIGURES if math.isinf(getattr(margin, name))}


def margin_in_words(margin: Margin) -> str:
    """Whether a cut is forced, or what could be cut instead at no greater cost."""
    if margin.margin == 0:
        if not margin.instead:
            return "not needed"
        words = f"or instead {_edge_list(margin.instead)}"
        if margin.restored:
            words += f", which also keeps {_edge_list(margin.restored)}"
        return words
    if margin.proven and math.isinf(margin.margin):
        return "forced: it cannot stay"
    if margin.proven:
        return f"forced: keeping it costs {margin.margin:g} more"
    if margin.lower_bound > 0:
        return f"forced: keeping it costs {margin.lower_bound:g} to {margin.upper_bound:g} more"
    if math.isinf(margin.margin):
        return "undecided: the time ran out"
    return f"undecided: the best way found to keep it costs {margin.margin:g} more"


def _edge_columns(cuts: Sequence[Cut | Margin]) -> dict[str, pa.Array]:
    return {
        "source": pa.array([str(cut.source) for cut in cuts], pa.string()),
        "target": pa.array([str(cut.target) for cut in cuts], pa.string()),
        "weight": pa.array([float(cut.weight) for cut in cuts], pa.float64()),
    }


def _edge(cut: Cut | Margin) -> str:
    return f"{cut.source} → {cut.target} (weight {cut.weight:g})"


def _path(nodes: Sequence[Hashable]) -> str:
    return " → ".join(map(str, nodes))


def _edge_list(edges: Sequence[tuple[Hashable, Hashable]]) -> str:
    return "; ".join(map(_path, edges))
