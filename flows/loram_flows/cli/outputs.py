"""What ``loram project`` and ``loram consensus`` write and say of their one result."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterable

from loram import InputError, Result
from loram.internal import cuts, with_cuts_reversed
from loram_flows.cli.parser import CYCLE_FORMATS, FORMATS
from loram_storage import commands
from loram_storage.commands import Location, rendered, rendered_rows

_ALLOWED = {"order": FORMATS[:3], "levels": FORMATS[:3], "cycles": CYCLE_FORMATS}

# Each part's place, with None for standard output, and its format.
Outputs = dict[str, tuple[Location | None, str]]


def checked_outputs(args: Namespace, inputs: Iterable[str]) -> Outputs:
    """Checked before the work, so that a mistake costs no waiting and no file."""
    outputs: Outputs = {}
    taken = set(map(os.path.realpath, inputs))
    for what in "dag", "removed", "order", "levels", "cycles":
        path = args.out if what == "dag" else getattr(args, what)
        if path is None or (what, path) == ("dag", "-"):
            continue
        allowed, ending = _ALLOWED.get(what, FORMATS), os.path.splitext(path)[1][1:].lower()
        kind = (what == "dag" and args.format) or {"gv": "dot"}.get(ending, ending)
        if kind not in allowed:
            raise InputError(f"{path} must end in one of .{', .'.join(allowed)}")
        if os.path.realpath(path) in taken:
            raise InputError(f"{path} is already the input or another output; choose another name")
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{path} is not a regular file")
        taken.add(os.path.realpath(path))
        outputs[what] = Location.of(path), kind
    outputs.setdefault("dag", (None, args.format or "csv"))
    return outputs


def write_outputs(
    result: Result,
    outputs: Outputs,
    escape: bool,
    reverse: bool,
    rows: "commands.Rows | None" = None,
) -> None:
    def content(what: str, kind: str) -> bytes:
        if what == "cycles":
            return commands.rendered_cuts(list(cuts(result)), kind, escape)
        if rows and what in ("dag", "removed"):
            return rendered_rows(result, rows, what, kind, escape, reverse)
        shown = with_cuts_reversed(result) if reverse and what == "dag" else result
        return rendered(shown, what, kind, escape)

    for what, (where, kind) in outputs.items():
        if where is None:
            sys.stdout.buffer.write(content(what, kind))
            sys.stdout.flush()
        else:
            where.write(content(what, kind))


def verdict(result: Result, reverse: bool) -> str:
    gone, kept = result.removed, result.dag.nnz
    cut = gone.count("cycle")
    cycles = f"reversed {cut:,} for cycles; removed" if reverse else f"removed {cut:,} for cycles,"
    text = (
        f"kept {kept:,} of {kept + len(gone):,} edges; {cycles} {gone.count('weak'):,} as weak, "
        f"{gone.count('self_loop'):,} as self-loops; objective {result.objective:.8g}"
    )
    if result.optimal:
        text += ", optimal"
    elif result.gap is not None:
        text += f", lower bound {result.lower_bound:.8g} (gap {result.gap:.2%})"
    if result.repaired:
        text += (
            f"; the method left cycles, and {result.repaired:,} of those edges were cut for them"
        )
    return text + ("; stopped early at the time limit" if result.stopped_early else "")
