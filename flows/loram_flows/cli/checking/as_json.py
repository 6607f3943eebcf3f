"""The verdict of ``loram check`` for programs. docs/check.md lists the keys."""

import json
import math
from typing import Any

from loram_flows.cli.checking.findings import Finding
from loram_flows.cli.checking.verdict import Verdict
from loram_storage import commands


def as_json(verdict: Verdict) -> str:
    document: dict[str, Any] = {
        "exit_status": verdict.exit_status,
        "total_cuts": verdict.total_cuts,
        "max_cuts": verdict.max_cuts,
        "fewest_possible": verdict.fewest_possible,
        "graphs": [_graph(finding, verdict) for finding in verdict.findings],
    }
    if verdict.baseline is not None:
        document["unneeded_entries"] = [entry._asdict() for entry in verdict.unneeded_entries()]
    return json.dumps(document, indent=1, allow_nan=False)


def _graph(finding: Finding, verdict: Verdict) -> dict[str, Any]:
    record: dict[str, Any] = {
        "file": finding.file,
        "name": finding.name,
        "place": finding.place,
        "status": finding.status,
        "doubts": finding.doubts,
    }
    if finding.read_as is not None:
        record |= {"nodes": finding.nodes, "edges": finding.edges, "read_as": finding.read_as}
    if finding.status in ("error", "required_cycle"):
        return {**record, "error": finding.error}
    if verdict.baseline is not None:
        record["accepted_cuts"] = len(finding.needed)
    return {**record, **_cuts(finding)}


def _cuts(finding: Finding) -> dict[str, Any]:
    if finding.proposal is None:
        return {"cuts": [], "optimal": True, "objective": 0.0, "lower_bound": 0.0, "gap": 0.0}
    result = finding.proposal.result
    cuts = [cut._asdict() for cut in finding.cuts]
    if finding.proposal.margins is not None:
        for cut, margin in zip(cuts, finding.proposal.margins, strict=True):
            cut.update(commands.margin_as_json(margin))
    return {
        "cuts": cuts,
        "cost": result.options.cost,
        "optimal": result.optimal,
        "objective": _finite(result.objective),
        "lower_bound": _finite(result.lower_bound),
        "gap": _finite(result.gap),
        "fewest_possible": finding.proposal.fewest_possible,
    }


def _finite(number: float | None) -> float | None:
    """JSON has no infinity, which a sum of squares may reach."""
    return number if number is not None and math.isfinite(number) else None
