"""Reading each graph that ``loram check`` is given, and finding what is wrong with it."""

from __future__ import annotations

import logging
from argparse import Namespace
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from loram import Graph, LoramError, Options, internal
from loram_flows.cli import inputs
from loram_flows.cli.checking.baseline import EVERY_GRAPH, Baseline, Edge, GraphKey, NamedGraph
from loram_flows.cli.checking.cuts import Proposal, propose
from loram_flows.cli.console import note, say
from loram_storage import ReadOptions, commands

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What the check found in one graph, or that an input could not be read."""

    file: str  # as it was given
    name: str | None = None
    place: str  # the file, and the graph's name if the file is not the graph itself
    key: GraphKey = EVERY_GRAPH  # what the baseline calls it, if there is a baseline
    status: Literal["dag", "cycles", "required_cycle", "error"] = "error"
    error: str = ""
    nodes: int = 0
    edges: int = 0
    read_as: dict[str, Any] | None = None  # how the graph was understood, if it could be read
    doubts: tuple[str, ...] = ()  # the warnings about the reading
    accepted: set[Edge] = field(default_factory=set)  # the baseline's edges that the graph has
    needed: set[Edge] = field(default_factory=set)  # those of them that close a cycle
    oriented: bool = False  # a DAG only once its undirected edges have been given a direction
    proposal: Proposal | None = None  # for the cycles that the accepted cuts leave

    @property
    def cuts(self) -> list[internal.Cut]:
        return [] if self.proposal is None else self.proposal.cuts

    @property
    def cut_edges(self) -> set[Edge]:
        return {(str(cut.source), str(cut.target)) for cut in self.cuts}


@dataclass(frozen=True, kw_only=True)
class Examiner:
    """Examines graphs as the command's flags ask."""

    args: Namespace
    options: Options
    read_options: ReadOptions
    baseline: Baseline | None

    def findings(self, files: Iterable[str]) -> Iterator[Finding]:
        """One for each graph in some files, folders and stores, however many of them hold it."""
        seen: set[Hashable] = set()
        files = list(dict.fromkeys(files))
        # Standard input can be read only once, so with it the selection is checked file by file.
        is_piped = "-" in files
        if not is_piped:
            commands.require_selected(files, self.read_options)
        for file in files:
            try:
                with inputs.input_path(file) as path:
                    if is_piped:
                        commands.require_selected([path], self.read_options)
                    yield from self._findings_at(file, path, seen)
            except (LoramError, OSError) as error:
                logger.debug("could not check %s", file, exc_info=True)
                yield Finding(file=file, place=file, error=str(error))

    def _findings_at(self, file: str, path: str, seen: set[Hashable]) -> Iterator[Finding]:
        """Those of the graphs that are not in ``seen``, to which they are added."""
        given_url = commands.Location.of(path).url
        for name, ref, outcome, folders in commands.read_all(path, self.read_options, note):
            if self.baseline is not None and ref.url == self.baseline.location.url:
                continue  # the baseline may lie among the graphs, and is none of them
            # Each block of a stack numbers its slots from 0, so there the name is needed too.
            identity = ref if ref.slot is None else (ref, name)
            if identity in seen or (isinstance(outcome, internal.MissingGraph) and ref.path):
                continue
            seen.add(identity)
            is_the_file = not ref.path and ref.slot is None and ref.url == given_url
            finding = Finding(
                file=file, name=name, place=file if is_the_file else f"{file}: {name}"
            )
            if self.baseline is not None:
                file_name = "-" if file == "-" else self.baseline.file_name(ref.url)
                # A part of a file is known by its own name, which no folder above it is part of.
                graph_name = ref.path if ref.slot is None else name.removeprefix(folders)
                finding = replace(finding, key=GraphKey(file_name, graph_name))
            if isinstance(outcome, LoramError):
                error = inputs.without_temporary_path(str(outcome), file, path)
                yield replace(finding, error=error)
            else:
                yield self._examined(_with_reading(finding, outcome), outcome)

    def _examined(self, finding: Finding, parsed: commands.Parsed) -> Finding:
        try:
            options = inputs.with_conditions(self.options, parsed, self.args)
            if self.baseline is None:
                return self._with_cuts(finding, parsed.graph, options)
            listed = self.baseline.edges_for(finding.key)
            return self._beyond_baseline(finding, NamedGraph(parsed.graph), listed, options)
        except internal.RequiredCycle as error:
            return replace(finding, status="required_cycle", error=str(error))
        except LoramError as error:
            logger.debug("could not check %s", finding.place, exc_info=True)
            return replace(finding, status="error", error=f"{finding.place}: {error}")

    def _with_cuts(self, finding: Finding, graph: Graph, options: Options) -> Finding:
        if internal.is_dag(graph):
            return replace(finding, status="dag")
        fewest = self.args.max_cuts > 0
        proposal = propose(graph, options, fewest=fewest, with_margins=self.args.margins)
        if not proposal.cuts:  # the only cycles were undirected edges, as --pdag reads pairs
            return replace(finding, status="dag", oriented=True)
        return replace(finding, status="cycles", proposal=proposal)

    def _beyond_baseline(
        self, finding: Finding, graph: NamedGraph, listed: set[Edge], options: Options
    ) -> Finding:
        """Examine what is left of the graph without the edges that the baseline lists."""
        # An undirected edge closes no cycle. Cutting one direction would leave the other directed.
        undirected: set[Edge] = set()
        if options.pdag:
            oriented = {(str(source), str(target)) for source, target in options.required}
            undirected = graph.two_way_edges() - oriented
        accepted = {edge for edge in listed - undirected if graph.weight(edge)}
        required = []
        for source, target in options.required:
            if (str(source), str(target)) in accepted:
                note(f"{finding.place}: {source} → {target} is required, but the baseline cuts it")
            else:
                required.append((source, target))
        options = replace(options, required=tuple(required))
        finding = self._with_cuts(finding, graph.without(accepted), options)

        # A new cut may make an old one unneeded, but only once it is accepted too.
        newly_accepted = finding.cut_edges if self.args.write_baseline else set()
        needed = graph.still_needed(accepted, also_cut=newly_accepted | undirected)
        return replace(finding, accepted=accepted, needed=needed)


def _with_reading(finding: Finding, parsed: commands.Parsed) -> Finding:
    """Note how the graph was read, and say so on standard error if that may surprise."""
    tell = say if parsed.ignored or parsed.warnings else logger.info
    tell(f"{finding.place}: {inputs.how_read(parsed)}")
    for warning in parsed.warnings:
        note(f"{finding.place}: {warning}")
    # The finding outlives the graph, of which a folder may hold very many.
    read_as = {name: getattr(parsed, name) for name in ("format", "direction", "weight", "ignored")}
    matrix = parsed.graph.adjacency
    return replace(
        finding, nodes=matrix.shape[0], edges=matrix.nnz, read_as=read_as, doubts=parsed.warnings
    )
