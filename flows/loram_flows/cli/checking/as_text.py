"""The verdict of ``loram check`` for people."""

from collections.abc import Iterator

from loram_flows.cli.checking.cuts import Proposal
from loram_flows.cli.checking.findings import Finding
from loram_flows.cli.checking.verdict import PASSED, Verdict
from loram_flows.cli.console import counted
from loram_storage import commands

_MEASURES = {"squared": "squared weight", "absolute": "weight"}


def lines(verdict: Verdict) -> Iterator[str]:
    for finding in verdict.findings:
        if finding.proposal is not None:
            yield f"{finding.place}: {_headline(finding)}:"
            margins = finding.proposal.margins
            for index, cut in enumerate(finding.cuts):
                margin = "" if margins is None else f"; {commands.margin_in_words(margins[index])}"
                yield f"  {commands.cut_line(cut)}{margin}"
        elif finding.status != "error":
            yield f"{finding.place}: {_headline(finding)}"
    yield from _baseline_lines(verdict)
    if verdict.max_cuts > 0 and not verdict.writes_baseline:  # which accepts any number
        yield _total_line(verdict)


def _headline(finding: Finding) -> str:
    if finding.proposal is not None:
        cycles = "new cycles" if finding.accepted else "cycles"
        edges = counted(len(finding.cuts), "edge")
        return f"has {cycles}; remove {edges} ({_how_minimal(finding.proposal)})"
    if finding.status == "required_cycle":
        return finding.error
    size = f"{counted(finding.nodes, 'node')}, {counted(finding.edges, 'edge')}"
    if finding.needed:
        return f"no cycles beyond the baseline's {counted(len(finding.needed), 'cut')} ({size})"
    if finding.oriented:
        return f"a DAG once its undirected edges are oriented ({size})"
    return f"a DAG ({size})"


def _how_minimal(proposal: Proposal) -> str:
    """In what sense no better set of cuts exists, or how much better one could be."""
    in_number = "proven minimal in number"
    if len(proposal.cuts) > proposal.fewest_possible:
        in_number = f"not proven minimal in number: at least {proposal.fewest_possible:,} must go"
    if proposal.equal_costs:
        return in_number

    measure = _MEASURES[proposal.result.options.cost]
    in_cost = f"proven minimal in total {measure}"
    if not proposal.result.optimal:
        in_cost = f"not {in_cost}: another set may cost up to {proposal.result.gap:.1%} less"
    return f"{in_cost}; {in_number}" if proposal.counted else in_cost


def _baseline_lines(verdict: Verdict) -> Iterator[str]:
    if verdict.baseline is None:
        return
    name = verdict.baseline.location.name
    written = verdict.writes_baseline and verdict.exit_status == PASSED
    unneeded = verdict.unneeded_entries()
    if unneeded:
        fate = "now dropped" if written else "which --write-baseline would drop"
        yield f"{name}: {counted(len(unneeded), 'cut')} no longer needed, {fate}:"
    for entry in unneeded:
        edge = f"{entry.source} → {entry.target}"
        yield "  " + ": ".join(part for part in (entry.file, entry.graph, edge) if part)
    if written:
        total = counted(len(verdict.renewed_entries()), "cut")
        yield f"Wrote the baseline: {total}, {verdict.total_cuts:,} of them new."
    elif verdict.writes_baseline:
        yield "The baseline was not written, since not every graph could be checked."


def _total_line(verdict: Verdict) -> str:
    line = (
        f"{counted(verdict.total_cuts, 'cut')} in all, and --max-cuts allows {verdict.max_cuts:,}"
    )
    if verdict.fewest_possible <= verdict.max_cuts < verdict.total_cuts:
        line += (
            f"; as few as {verdict.fewest_possible:,} may do, but no such set was found, so the "
            "check fails; --effort thorough or a longer --time-limit searches further"
        )
    return line
