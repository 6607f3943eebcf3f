"""What a run returns."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """A finished run, in numbers. ``loram_storage.open_results(out)`` has the rest."""

    out: str
    run: str
    graphs: int
    failed: int
    reused: int
    optimal: int
    new: int
    changed: int
    gone: int
    with_truth: int  # solved graphs whose true DAG is known
    mean_shd: float | None  # of those
    seconds: float
    remarks: tuple[str, ...]
    # Of the graphs that changed most: (graph, source, target, status before, status after).
    changed_edges: tuple[tuple[str, str, str, str, str], ...] = ()
