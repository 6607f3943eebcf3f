"""Each cut edge with a cycle that it closes."""

import json
from collections.abc import Hashable, Sequence

import pyarrow as pa

from loram.internal import Cut
from loram_storage.files.write.tables import as_csv, as_parquet


def cut_line(cut: Cut) -> str:
    edge = f"{cut.source} → {cut.target} (weight {cut.weight:g})"
    return f"{edge} closes {_joined(cut.cycle)}" if cut.cycle else f"{edge} closes no cycle"


def rendered_cuts(cuts: Sequence[Cut], kind: str, escape: bool) -> bytes:
    if kind == "txt":
        return "".join(cut_line(cut) + "\n" for cut in cuts).encode()
    if kind == "json":
        return json.dumps([cut._asdict() for cut in cuts], indent=1).encode() + b"\n"
    table = pa.table(
        {
            "source": pa.array([str(cut.source) for cut in cuts], pa.string()),
            "target": pa.array([str(cut.target) for cut in cuts], pa.string()),
            "weight": pa.array([float(cut.weight) for cut in cuts], pa.float64()),
            "cycle": pa.array([_joined(cut.cycle) for cut in cuts], pa.string()),
        }
    )
    return as_csv(table, escape) if kind == "csv" else as_parquet(table)


def _joined(cycle: Sequence[Hashable]) -> str:
    return " → ".join(map(str, cycle))
