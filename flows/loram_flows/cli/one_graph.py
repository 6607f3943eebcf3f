"""``loram project``."""

import contextlib
import os
import shutil
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator

from loram import InputError, Result
from loram.internal import result_remarks, solve
from loram_flows.cli.console import note, say
from loram_flows.cli.flags import read_options, solver_options
from loram_flows.cli.parser import FORMATS
from loram_storage.commands import Location, read_one, rendered

_ENDINGS = {f".{kind}": kind for kind in FORMATS} | {".gv": "dot"}


def project(args: Namespace) -> int:
    options, reading = solver_options(args), read_options(args)
    outputs = _outputs(args)
    with _input(args.file) as path:
        parsed, remarks = read_one(path, reading)
    for remark in remarks:
        note(remark)
    result = solve(parsed.graph, options)
    for what, (where, kind) in outputs.items():
        where.write(rendered(result, what, kind, reading.escape))
    if "dag" not in outputs:
        sys.stdout.buffer.write(rendered(result, "dag", args.format or "csv", reading.escape))
        sys.stdout.flush()
    for remark in result_remarks(result, options):
        note(remark)
    say(_verdict(result))
    return 0


def _outputs(args: Namespace) -> dict[str, tuple[Location, str]]:
    """Checked before the work, so that a mistake costs no waiting and no file."""
    outputs, taken = {}, {os.path.realpath(args.file)}
    for what, path in ("dag", args.out), ("removed", args.removed), ("order", args.order):
        if path is None or (what, path) == ("dag", "-"):
            continue
        allowed = FORMATS[:3] if what == "order" else FORMATS
        kind = (what == "dag" and args.format) or _ENDINGS.get(os.path.splitext(path)[1].lower())
        if kind is None or kind not in allowed:
            raise InputError(f"{path} must end in one of .{', .'.join(allowed)}")
        if os.path.realpath(path) in taken:
            raise InputError(f"{path} is already the input or another output; choose another name")
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{path} is not a regular file")
        taken.add(os.path.realpath(path))
        outputs[what] = Location.of(path), kind
    return outputs


@contextlib.contextmanager
def _input(name: str) -> Iterator[str]:
    if name != "-":
        yield name
        return
    with tempfile.TemporaryDirectory() as folder:
        with open(os.path.join(folder, "standard input"), "wb") as copy:
            shutil.copyfileobj(sys.stdin.buffer, copy)
        yield copy.name


def _verdict(result: Result) -> str:
    gone, kept = result.removed, result.dag.nnz
    text = (
        f"kept {kept:,} of {kept + len(gone):,} edges; removed {gone.count('cycle'):,} for cycles, "
        f"{gone.count('weak'):,} as weak, {gone.count('self_loop'):,} as self-loops; "
        f"objective {result.objective:.8g}"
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
