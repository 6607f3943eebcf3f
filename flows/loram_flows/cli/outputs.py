"""What ``loram project`` and ``loram consensus`` write and say of their one result."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import loram
from loram import InputError, internal
from loram_flows.cli.console import show_file
from loram_storage import commands

GRAPH_FORMATS = ("csv", "parquet", "npz", "graphml", "dot")
_NODE_LIST_FORMATS = ("csv", "parquet", "npz")
_CUT_FORMATS = ("csv", "parquet", "json", "txt")

_FORMATS_OF_PART = {
    "dag": GRAPH_FORMATS,
    "removed": GRAPH_FORMATS,
    "order": _NODE_LIST_FORMATS,
    "levels": _NODE_LIST_FORMATS,
    "cycles": _CUT_FORMATS,
    "margins": _CUT_FORMATS,
}
EDGE_PARTS = ("dag", "removed")  # the parts that can be made of the input's own rows


class Output(NamedTuple):
    """One part of a result, and where it goes."""

    part: str
    format: str
    location: commands.Location | None  # None is standard output


def add_output_flags(parser: ArgumentParser, with_margins: bool = False) -> None:
    parser.add_argument("-o", "--out", help=f"write the DAG here: {_endings(GRAPH_FORMATS)}")
    parser.add_argument("--removed", metavar="OUT", help="write the removed edges and reasons")
    parser.add_argument("--order", metavar="OUT", help="write the order of the nodes")
    parser.add_argument(
        "--format", choices=GRAPH_FORMATS, help="the DAG's format, whatever the ending"
    )
    parser.add_argument("--levels", metavar="OUT", help="write each node's depth from a source")
    parser.add_argument(
        "--cycles", metavar="OUT", help=f"write a cycle for each cut: {_endings(_CUT_FORMATS)}"
    )
    parser.add_argument(
        "--reverse", action="store_true", help="turn the edges cut for cycles round in the DAG"
    )
    if with_margins:
        help_text = f"write what keeping each cut edge would cost: {_endings(_CUT_FORMATS)}"
        parser.add_argument("--margins", metavar="OUT", help=help_text)


def checked_outputs(args: Namespace, inputs: Iterable[str]) -> list[Output]:
    """The outputs that the flags ask for.

    They are checked before the work, so that a mistake costs no waiting and no file.
    """
    dag_goes_to_stdout = args.out in (None, "-")
    paths = {part: getattr(args, part, None) for part in _FORMATS_OF_PART}
    paths["dag"] = None if dag_goes_to_stdout else args.out
    guard = guard_of(args, inputs)
    outputs = [
        Output(part, _format_of(path, part, args.format), guard.file(path))
        for part, path in paths.items()
        if path is not None
    ]
    if dag_goes_to_stdout:
        outputs.append(Output("dag", args.format or "csv", location=None))
    return outputs


def guard_of(args: Namespace, inputs: Iterable[str]) -> commands.Guard:
    """The guard for the inputs, and for the files that the solver's flags name."""
    return commands.Guard([*inputs, args.required_file, getattr(args, "knowledge", None)])


def _check_reversal(result: loram.Result) -> None:
    """Refuse to turn a cut round into an edge that is forbidden."""
    options = result.options
    turned = [(cut.target, cut.source) for cut in result.removed if cut.reason == "cycle"]
    forbidden = internal.forbidden_among(turned, options.forbidden, options.forbidden_groups)
    if forbidden:
        target, source = min(forbidden)
        raise InputError(
            f"--reverse would turn the cut {source} → {target} into an edge that is forbidden; "
            "leave --reverse out, or allow that edge"
        )


def write_outputs(
    result: loram.Result,
    outputs: Iterable[Output],
    *,
    escape: bool,
    reverse: bool,
    rows: commands.Rows | None = None,
    margins: Sequence[loram.Margin] = (),
) -> None:
    """Write each output. With ``rows``, edges are written as the input's own rows."""
    if reverse and internal.has_knowledge(result.options):
        _check_reversal(result)
    for part, form, location in outputs:
        if part == "margins":
            content = commands.rendered_margins(margins, form, escape)
        elif part == "cycles":
            content = commands.rendered_cuts(list(internal.cuts(result)), form, escape)
        elif rows is not None and part in EDGE_PARTS:
            content = commands.rendered_rows(result, rows, part, form, escape, reverse)
        elif reverse and part == "dag":
            content = commands.rendered(internal.with_cuts_reversed(result), part, form, escape)
        else:
            content = commands.rendered(result, part, form, escape)
        if location is None:
            show_file(content)
        else:
            location.write(content)


def verdict(result: loram.Result, reverse: bool) -> str:
    """One line on what was kept and removed, and how near to the best that is."""
    removed = result.removed
    kept = result.dag.nnz
    cuts = removed.count("cycle")
    others = f"{removed.count('weak'):,} as weak, {removed.count('self_loop'):,} as self-loops"
    clauses = [f"kept {kept:,} of {kept + len(removed):,} edges"]
    if reverse:
        clauses.append(f"reversed {cuts:,} for cycles; removed {others}")
    else:
        clauses.append(f"removed {cuts:,} for cycles, {others}")
    if removed.count("forbidden"):
        clauses[-1] += f", {removed.count('forbidden'):,} as forbidden"
    if removed.count("oriented"):
        clauses.append(f"oriented {removed.count('oriented'):,} undirected")
    clauses.append(_objective_text(result))
    if result.p_value is not None:
        shares = f"{result.cut_share:.1%} against {result.null_cut_share:.1%} by chance"
        clauses.append(f"cut share {shares}, p = {result.p_value:.3g}")
    if result.repaired:
        clauses.append(
            f"the method left cycles, and {result.repaired:,} of those edges were cut for them"
        )
    if result.stopped_early:
        clauses.append("stopped early")
    return "; ".join(clauses)


def margins_verdict(margins: Sequence[loram.Margin]) -> str:
    """One line on how many cuts are forced, and how many margins are proven."""
    forced = sum(margin.lower_bound > 0 for margin in margins)
    tied = sum(margin.margin == 0 for margin in margins)
    proven = sum(margin.proven for margin in margins)
    undecided = len(margins) - forced - tied
    return (
        f"cuts: {forced:,} forced, {tied:,} tied, {undecided:,} undecided; "
        f"{proven:,} of {len(margins):,} margins proven"
    )


def _objective_text(result: loram.Result) -> str:
    text = f"objective {result.objective:.8g}"
    if result.optimal:
        return f"{text}, optimal"
    if result.gap is None:
        return text
    return f"{text}, lower bound {result.lower_bound:.8g} (gap {result.gap:.2%})"


def _endings(formats: Sequence[str]) -> str:
    return ", ".join(f".{name}" for name in formats)


def _format_of(path: str, part: str, dag_format: str | None) -> str:
    if part == "dag" and dag_format is not None:
        return dag_format
    ending = os.path.splitext(path)[1].removeprefix(".").lower()
    if ending == "gv":  # Graphviz's other ending
        ending = "dot"
    if ending not in _FORMATS_OF_PART[part]:
        raise InputError(f"{path} must end in one of {_endings(_FORMATS_OF_PART[part])}")
    return ending
