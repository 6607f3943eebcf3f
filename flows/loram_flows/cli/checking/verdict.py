"""What the findings come to: the exit status, and what becomes of the baseline."""

import functools
from dataclasses import dataclass

from loram_flows.cli.checking.baseline import EVERY_GRAPH, Baseline, GraphKey, entries_of
from loram_flows.cli.checking.findings import Finding
from loram_storage.commands import BaselineEntry

PASSED = 0
FAILED = 1
BAD_INPUT = 2


@dataclass(frozen=True, kw_only=True)
class Verdict:
    findings: list[Finding]
    max_cuts: int
    baseline: Baseline | None
    writes_baseline: bool
    is_selection: bool  # whether the files may hold other graphs than those that were examined

    @property
    def total_cuts(self) -> int:
        return sum(len(finding.cuts) for finding in self.findings)

    @property
    def fewest_possible(self) -> int:
        """A lower bound on the number of cuts that the graphs need together."""
        proposals = [finding.proposal for finding in self.findings]
        return sum(proposal.fewest_possible for proposal in proposals if proposal is not None)

    @property
    def exit_status(self) -> int:
        statuses = {finding.status for finding in self.findings}
        if "error" in statuses:
            return BAD_INPUT
        if "required_cycle" in statuses:
            return FAILED
        if self.writes_baseline or self.total_cuts <= self.max_cuts:
            return PASSED
        return FAILED

    def unneeded_entries(self) -> list[BaselineEntry]:
        """The baseline's entries that can all go. Nothing is said of graphs that were not seen."""
        assert self.baseline is not None
        unneeded = []
        for key, edges in self.baseline.edges.items():
            findings = self._findings_that_decide(key, self.baseline)
            if findings is not None:
                needed = set().union(*(finding.needed for finding in findings))
                unneeded += entries_of(key, edges - needed)
        return sorted(unneeded)

    def renewed_entries(self) -> list[BaselineEntry]:
        """The old entries that are still needed, the new cuts, and the entries of other graphs."""
        assert self.baseline is not None
        entries = []
        for key, edges in self.baseline.edges.items():
            may_concern_others = key != EVERY_GRAPH or self.is_selection
            if may_concern_others and self._findings_that_decide(key, self.baseline) is None:
                entries += entries_of(key, edges)

        # The baseline of a single graph names no file, and so holds wherever that graph comes from.
        names_files = len(self.findings) > 1 or bool(self.baseline.edges.keys() - {EVERY_GRAPH})
        names_files |= self.is_selection
        for finding in self.findings:
            key = finding.key if names_files else EVERY_GRAPH
            entries += entries_of(key, finding.needed | finding.cut_edges)
        return entries

    def _findings_that_decide(self, key: GraphKey, baseline: Baseline) -> list[Finding] | None:
        """The findings of the graphs that ``key`` refers to, or None if any was not examined.

        The list is empty if the graph no longer exists.
        """
        if key == EVERY_GRAPH:
            findings = self.findings
        elif baseline.is_deleted(key.file):
            return []
        else:
            findings = self._findings_by_file.get(key.file, [])
        examined = all(finding.status in ("dag", "cycles") for finding in findings)
        if not findings or not examined:
            return None
        if self.is_selection and all(finding.key != key for finding in findings):
            return None
        return [finding for finding in findings if key in (EVERY_GRAPH, finding.key)]

    @functools.cached_property
    def _findings_by_file(self) -> dict[str, list[Finding]]:
        by_file: dict[str, list[Finding]] = {}
        for finding in self.findings:
            by_file.setdefault(finding.key.file, []).append(finding)
        return by_file
