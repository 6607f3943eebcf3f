"""``loram project``."""

import os
import sys
from argparse import Namespace

from loram import InputError, Result
from loram.internal import cuts, threshold_remarks, with_cuts_reversed
from loram_flows.cli.console import note, say
from loram_flows.cli.flags import read_options, solver_options
from loram_flows.cli.inputs import how_read, input_path, solved, with_conditions
from loram_flows.cli.parser import CYCLE_FORMATS, FORMATS
from loram_storage import commands
from loram_storage.commands import Location, read_one, rendered, rendered_rows

_ALLOWED = {"order": FORMATS[:3], "levels": FORMATS[:3], "cycles": CYCLE_FORMATS}


def project(args: Namespace) -> int:
    options, reading = solver_options(args), read_options(args)
    outputs = _outputs(args)
    with input_path(args.file) as path:
        parsed, remarks = read_one(path, reading)
    say(how_read(parsed))
    rows = parsed.rows() if args.keep_columns and parsed.rows else None
    if args.keep_columns and rows is None:
        remarks.append(f"--keep-columns changes nothing, since {parsed.format} has no others")
    for remark in remarks:
        note(remark)
    result = solved(parsed, with_conditions(options, parsed, args))

    def content(what: str, kind: str) -> bytes:
        if what == "cycles":
            return commands.rendered_cuts(list(cuts(result)), kind, reading.escape)
        if rows and what in ("dag", "removed"):
            return rendered_rows(result, rows, what, kind, reading.escape, args.reverse)
        shown = with_cuts_reversed(result) if args.reverse and what == "dag" else result
        return rendered(shown, what, kind, reading.escape)

    for what, (where, kind) in outputs.items():
        if where is None:
            sys.stdout.buffer.write(content(what, kind))
            sys.stdout.flush()
        else:
            where.write(content(what, kind))
    for remark in threshold_remarks(result, options):
        note(remark)
    say(_verdict(result, args.reverse))
    return 0


def _outputs(args: Namespace) -> dict[str, tuple[Location | None, str]]:
    """Checked before the work, so that a mistake costs no waiting and no file."""
    outputs: dict[str, tuple[Location | None, str]] = {}
    taken = {os.path.realpath(args.file)}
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
    kinds = [kind for what, (_, kind) in outputs.items() if what in ("dag", "removed")]
    if args.keep_columns and "npz" in kinds:
        raise InputError("--keep-columns needs a format with columns or attributes, not npz")
    return outputs


def _verdict(result: Result, reverse: bool) -> str:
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
